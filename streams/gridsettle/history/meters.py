"""The meters' rows, as a register of numbered meters and holders."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.facts import GRID_FIELDS
from gridsettle.model.fields import BEARERS
from gridsettle.model.periods import EARLIEST
from gridsettle.model.refusal import quoted
from gridsettle.model.units import Ints
from gridsettle.model.values import changes
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.id_numbers import Numbering
from gridsettle.settle.register import NOBODY, Holder, Register
from gridsettle.settle.split import slots

_DESCRIPTION = ("withdrawn", *Holder._fields)


class Meters:
    """Meters are numbered on first sight, in a row of their own or in a reading."""

    def __init__(self) -> None:
        self.names = Numbering()
        self._descriptions: dict[tuple[Any, ...], int] = {}
        self._holder_of = np.zeros(0, np.int64)
        self._rows = [np.zeros((6, 0), np.int64)]

    def add(self, rows: pa.Table, first_origin: int) -> None:
        times = (arrays.to_numpy(arrays.whole(rows[name])) for name in ("valid_from", "version", "valid_to"))
        origins = first_origin + np.arange(rows.num_rows)
        meter = self.names.numbers(arrays.whole(rows["meter"]))
        self._rows.append(np.stack([meter, *times, self._described(rows), origins]))

    def register(self, origins: Origins, *, by_member: bool) -> tuple[Register, dict[Holder, int]]:
        """The register, and the number of each holder. Raises Refusal for rows that conflict."""
        rows = np.concatenate(self._rows, axis=1)
        self._rows = [rows]
        self._check(rows, origins)
        holders: dict[Holder, int] = {}
        holder_of = []
        for withdrawn, area, brp, kind, member, *others in self._descriptions:
            holder = Holder(area, brp, kind, member * by_member, *others).as_counted()
            holder_of.append(NOBODY if withdrawn else holders.setdefault(holder, len(holders)))
        self._holder_of = np.array(holder_of, np.int64)
        meter, valid_from, version, valid_to, description, _ = rows
        return Register.of(meter, valid_from, version, valid_to, self._holder_of[description]), holders

    def origin_of(self, meter: int, holder: int) -> int:
        """That of a row which gives a meter of the register its holder."""
        (rows,) = self._rows
        own = rows[:, rows[0] == meter]
        return int(own[-1, self._holder_of[own[-2]] == holder][-1])

    @property
    def name_a_grid(self) -> bool:
        """Whether any row, in any version, names a grid area or a supplier."""
        return any(any(getattr(Holder(*each[1:]), name) for name in GRID_FIELDS) for each in self._descriptions)

    def registered(self) -> pa.Array:
        """The meters that have a row."""
        return self.names.ids(np.concatenate([rows[0] for rows in self._rows]))

    def _described(self, rows: pa.Table) -> Ints:
        """A number for each row, the same where the rows say the same of their meters."""
        columns = {name: arrays.whole(rows[name]) for name in _DESCRIPTION}
        bears = arrays.to_flags(pc.is_in(columns["kind"], arrays.from_texts(BEARERS)))
        columns["meter"] = pc.if_else(arrays.from_numpy(bears), columns["meter"], arrays.from_texts([""])[0])
        combination = np.zeros(rows.num_rows, np.int64)
        for column in columns.values():
            if pa.types.is_string(column.type) and not len(arrays.characters(column)):
                continue
            distinct, codes = arrays.encode(column)
            if len(distinct) > 1:
                _, combination = arrays.encode(arrays.from_numpy(combination * len(distinct) + codes))
        first = np.full(combination.max() + 1, rows.num_rows)
        np.minimum.at(first, combination, np.arange(rows.num_rows))
        examples = zip(
            *(each.take(arrays.from_numpy(first)).to_pylist() for each in columns.values()), strict=True
        )
        known = self._descriptions
        return np.array([known.setdefault(example, len(known)) for example in examples], np.int64)[combination]

    def _check(self, rows: Ints, origins: Origins) -> None:
        if (rows[0, 1:] > rows[0, :-1]).all():
            return
        meter, valid_from, version, valid_to, description, origin = rows[
            :, np.lexsort((rows[2], slots(*rows[:2])))
        ]
        clashes = np.flatnonzero(~changes(meter, valid_from, version) & changes(valid_to, description))
        if len(clashes):
            row = clashes[origin[clashes].argmin()]
            fact = f"the row of meter {quoted(self.names[meter[row]])}"
            since = None if valid_from[row] == EARLIEST else int(valid_from[row])
            raise origins.conflict(origin[row - 1], origin[row], fact, since, version[row])
