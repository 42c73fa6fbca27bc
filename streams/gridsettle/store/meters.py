"""Stored meter rows, in every version."""

from collections.abc import Sequence

import numpy as np

from gridsettle.model.facts import MeterRow
from gridsettle.settle.register import NOBODY, Holder, Register
from gridsettle.store.sql import Transaction

_OF_WANTED = "FROM wanted CROSS JOIN meters WHERE meter = name"


def rows(tx: Transaction, meters: Sequence[str]) -> list[MeterRow]:
    return [MeterRow(*row) for row in tx.among(f"SELECT {', '.join(MeterRow._fields)} {_OF_WANTED}", meters)]


def add(tx: Transaction, new: Sequence[MeterRow]) -> None:
    tx.insert("meters", MeterRow._fields, [(*row[:-1], int(row.withdrawn)) for row in new])


def register(tx: Transaction, meters: Sequence[str], holders: dict[Holder, int]) -> Register:
    """Meters are numbered as in the list, and holders as in `holders`, which gains those it lacks."""
    found = tx.among(
        f"SELECT position, valid_from, version, valid_to, withdrawn, area, brp, kind {_OF_WANTED}", meters
    )
    columns = list(zip(*found, strict=True)) or [()] * 8
    meter, valid_from, version, valid_to, withdrawn = np.array(columns[:5], np.int64)
    named = list(zip(*columns[5:], strict=True))
    for holder in dict.fromkeys(named):
        holders.setdefault(Holder(*holder), len(holders))
    numbers = np.fromiter(map(holders.__getitem__, named), np.int64, len(named))  # type: ignore[arg-type]
    return Register.of(meter, valid_from, version, valid_to, np.where(withdrawn, NOBODY, numbers))
