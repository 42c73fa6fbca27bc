"""Stored meter rows, in every version."""

from collections.abc import Iterator, Sequence

import numpy as np

from gridsettle.model.facts import MeterRow
from gridsettle.settle.register import NOBODY, Holder, Register
from gridsettle.store.sql import Transaction, delete

_OF_WANTED = "FROM wanted CROSS JOIN meters WHERE meter = name"


def rows(tx: Transaction, meters: Sequence[str]) -> list[MeterRow]:
    return [MeterRow(*row) for row in tx.among(f"SELECT {', '.join(MeterRow._fields)} {_OF_WANTED}", meters)]


def add(tx: Transaction, new: Sequence[MeterRow]) -> None:
    tx.insert("meters", MeterRow._fields, [(*row[:-1], int(row.withdrawn)) for row in new])


def remove(tx: Transaction, old: Sequence[MeterRow]) -> None:
    delete(tx, "meters", MeterRow._fields[:3], [row[:3] for row in old])


def register(
    tx: Transaction, meters: Sequence[str], holders: dict[Holder, int], *, by_member: bool = False
) -> Register:
    """Meters are numbered as in the list, and holders as in `holders`, which gains those it lacks."""
    holder = "area, brp, kind, member" if by_member else "area, brp, kind"
    found = tx.among(f"SELECT position, valid_from, version, valid_to, withdrawn, {holder} {_OF_WANTED}", meters)
    columns = list(zip(*found, strict=True)) or [()] * 6
    meter, valid_from, version, valid_to, withdrawn = np.array(columns[:5], np.int64)
    named = list(zip(*columns[5:], strict=True))
    known = {each: holders.setdefault(Holder(*each), len(holders)) for each in dict.fromkeys(named)}
    numbers = np.fromiter(map(known.__getitem__, named), np.int64, len(named))
    return Register.of(meter, valid_from, version, valid_to, np.where(withdrawn, NOBODY, numbers))


def pages(tx: Transaction) -> Iterator[list[str]]:
    """Every meter that has a row, some thousands at a time."""
    after = ""
    while page := tx.rows("SELECT DISTINCT meter FROM meters WHERE meter > ? ORDER BY meter LIMIT 5000", after):
        yield [meter for (meter,) in page]
        after = page[-1][0]
