"""Stored meter rows, in every version."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from gridsettle.model.facts import GRID_FIELDS, MeterRow
from gridsettle.model.fields import BEARERS, EXCHANGE
from gridsettle.settle.register import NOBODY, Holder, Register
from gridsettle.store import sums
from gridsettle.store.sql import Transaction, delete, value

_OF_WANTED = "FROM wanted CROSS JOIN meters WHERE meter = name"
# As the index of such rows has it.
_ON_A_GRID = " OR ".join(f"{name} <> ''" for name in GRID_FIELDS)
# No id can hold these. A column comes as one text, since fetching each cell costs more than joining them.
_SEPARATOR, _NEXT_ROW = "\x1f", "\n"


def rows(tx: Transaction, meters: Sequence[str]) -> list[MeterRow]:
    return [MeterRow(*row) for row in tx.among(f"SELECT {', '.join(MeterRow._fields)} {_OF_WANTED}", meters)]


def add(tx: Transaction, new: Sequence[MeterRow]) -> None:
    blank = ("",) * len(GRID_FIELDS)
    if all(row[9:] == blank for row in new):
        tx.insert("meters", MeterRow._fields[:9], [(*row[:8], int(row.withdrawn)) for row in new])
    else:
        tx.insert("meters", MeterRow._fields, [(*row[:8], int(row.withdrawn), *row[9:]) for row in new])


def remove(tx: Transaction, old: Sequence[MeterRow]) -> None:
    delete(tx, "meters", MeterRow._fields[:3], [row[:3] for row in old])


def register(
    tx: Transaction, meters: Sequence[str], holders: dict[Holder, int], *, by_member: bool = False
) -> Register:
    """Meters are numbered as in the list, and holders as in `holders`, which gains those it lacks."""
    cells = [f"CAST({name} AS TEXT)" for name in ("position", "valid_from", "version", "valid_to", "withdrawn")]
    columns = ", ".join(f"group_concat({cell}, '{_NEXT_ROW}')" for cell in (*cells, _holder_as_text(by_member)))
    ((*texts, holder_text),) = tx.among(f"SELECT {columns} {_OF_WANTED}", meters)
    meter, valid_from, version, valid_to, withdrawn = (np.fromstring(t or "", np.int64, sep=" ") for t in texts)
    named = holder_text.split(_NEXT_ROW) if holder_text else []
    known = {
        text: holders.setdefault(Holder(*text.split(_SEPARATOR)).as_counted(), len(holders))
        for text in dict.fromkeys(named)
    }
    numbers = np.fromiter(map(known.__getitem__, named), np.int64, len(named))
    return Register.of(meter, valid_from, version, valid_to, np.where(withdrawn, NOBODY, numbers))


def pages(tx: Transaction) -> Iterator[list[str]]:
    """Every meter that has a row, some thousands at a time."""
    after = ""
    while page := tx.rows("SELECT DISTINCT meter FROM meters WHERE meter > ? ORDER BY meter LIMIT 5000", after):
        yield [meter for (meter,) in page]
        after = page[-1][0]


def name_a_grid(tx: Transaction) -> bool:
    """Whether any row, in any version, names a grid area or a supplier."""
    return bool(value(tx, f"SELECT 1 FROM meters WHERE {_ON_A_GRID} LIMIT 1"))


def exchanges(tx: Transaction) -> list[str]:
    """Every meter that any row calls an exchange."""
    statement = f"SELECT DISTINCT meter FROM meters WHERE ({_ON_A_GRID}) AND kind = '{EXCHANGE}'"
    return [meter for (meter,) in tx.rows(statement)]


def areas_reached(tx: Transaction, areas: Collection[str], own: Collection[MeterRow]) -> set[str]:
    """Those whose figures rest on the meters of these rows: where they are listed, and an exchange's ends."""
    listed, ends = {row.area for row in own}, {end for row in own for end in Holder.of(row).ends}
    return listed.union(sums.areas_with(tx, (area for area in areas if area not in listed), ends))


def _holder_as_text(by_member: bool) -> str:
    def joined(*cells: str) -> str:
        return f" || '{_SEPARATOR}' || ".join(cells)

    plain = ("area", "brp", "kind", "member")[: 3 + by_member]
    bearer = f"CASE WHEN kind IN {BEARERS} THEN meter ELSE '' END"
    whole = joined(*plain[:3], "member" if by_member else "''", *GRID_FIELDS, bearer)
    return f"CASE WHEN {_ON_A_GRID} THEN {whole} ELSE {joined(*plain)} END"
