"""The meters' rows, as a register of numbered meters and holders."""

import numpy as np
import pyarrow as pa

from gridsettle.history.id_numbers import Numbering
from gridsettle.model import arrays
from gridsettle.model.periods import EARLIEST
from gridsettle.model.refusal import quoted
from gridsettle.model.units import Ints
from gridsettle.model.values import changes
from gridsettle.readers.checks.origins import Origins
from gridsettle.settle.register import NOBODY, Holder, Register
from gridsettle.settle.split import slots

_DESCRIPTION = ("area", "brp", "kind", "member", "withdrawn")


class Meters:
    """Meters are numbered on first sight, in a row of their own or in a reading."""

    def __init__(self) -> None:
        self.names = Numbering()
        self._descriptions: dict[tuple[str, str, str, str, bool], int] = {}
        self._rows = [np.zeros((6, 0), np.int64)]

    def add(self, rows: pa.Table, first_origin: int) -> None:
        times = (arrays.to_numpy(arrays.whole(rows[name])) for name in ("valid_from", "version", "valid_to"))
        origins = first_origin + np.arange(rows.num_rows)
        meter = self.names.numbers(arrays.whole(rows["meter"]))
        self._rows.append(np.stack([meter, *times, self._described(rows), origins]))

    def register(self, origins: Origins, *, by_member: bool) -> tuple[Register, list[Holder]]:
        """The register and its holders. Raises Refusal for rows that conflict."""
        rows = np.concatenate(self._rows, axis=1)
        self._rows = [rows]
        self._check(rows, origins)
        holders: dict[Holder, int] = {}
        holder_of = [
            NOBODY if withdrawn else holders.setdefault(Holder(area, brp, kind, member * by_member), len(holders))
            for area, brp, kind, member, withdrawn in self._descriptions
        ]
        meter, valid_from, version, valid_to, description, _ = rows
        register = Register.of(meter, valid_from, version, valid_to, np.array(holder_of, np.int64)[description])
        return register, list(holders)

    def registered(self) -> pa.Array:
        """The meters that have a row."""
        return self.names.ids(np.concatenate([rows[0] for rows in self._rows]))

    def _described(self, rows: pa.Table) -> Ints:
        """A number for each row, the same where the rows say the same of their meters."""
        combination = np.zeros(rows.num_rows, np.int64)
        for name in _DESCRIPTION:
            distinct, codes = arrays.encode(arrays.whole(rows[name]))
            if len(distinct) > 1:
                _, combination = arrays.encode(arrays.from_numpy(combination * len(distinct) + codes))
        first = np.full(combination.max() + 1, rows.num_rows)
        np.minimum.at(first, combination, np.arange(rows.num_rows))
        examples = zip(
            *(rows[name].take(arrays.from_numpy(first)).to_pylist() for name in _DESCRIPTION), strict=True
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
