"""The sums over meters: what each BRP metered in each period, and how many valid meters it has."""

from collections.abc import Sequence

import numpy as np

from gridsettle.model.periods import Span
from gridsettle.model.records import Row
from gridsettle.model.units import Ints
from gridsettle.settle.metering import Metered
from gridsettle.settle.register import Holder, Steps
from gridsettle.store.sql import WITHIN, Transaction, adding

_ROWS_AT_ONCE = 50_000


def add_metered(tx: Transaction, holders: Sequence[Holder], difference: Metered) -> None:
    _add(tx, "metered", "start", ["wh", "meters", "estimated", "partial"], holders, difference)


def add_steps(tx: Transaction, holders: Sequence[Holder], difference: Steps) -> None:
    _add(tx, "meter_steps", "moment", ["change"], holders, difference)


def remove_empty(tx: Transaction, area: str, span: Span) -> None:
    tx.rows(f"DELETE FROM metered WHERE {WITHIN} AND meters = 0", area, span.start, span.end)


def load(tx: Transaction, area: str, span: Span) -> tuple[list[Holder], Metered, Steps]:
    bounds = (area, span.start, span.end)
    metered = tx.rows(
        f"SELECT brp, kind, start, wh, meters, estimated, partial FROM metered WHERE {WITHIN}", *bounds
    )
    steps = tx.rows(
        "SELECT brp, kind, max(moment), sum(change) FROM meter_steps WHERE area = ? AND moment < ? "
        "GROUP BY brp, kind UNION ALL "
        "SELECT brp, kind, moment, change FROM meter_steps WHERE area = ? AND moment >= ? AND moment < ?",
        *(area, span.start, *bounds),
    )
    numbers: dict[Row, int] = {}

    def columns(rows: list[Row], count: int) -> Ints:
        numbered = [(numbers.setdefault(row[:2], len(numbers)), *row[2:]) for row in rows]
        return np.array(numbered, np.int64).reshape(-1, count).T

    sums = Metered(*columns(metered, len(Metered._fields))), Steps(*columns(steps, len(Steps._fields)))
    return [Holder(area, *holder) for holder in numbers], *sums


def _add(
    tx: Transaction, table: str, time: str, sums: list[str], holders: Sequence[Holder], columns: Sequence[Ints]
) -> None:
    key = ["area", "brp", "kind", time]
    # Workers that change rows in one order cannot deadlock on them.
    rank = np.argsort(np.array(sorted(range(len(holders)), key=holders.__getitem__), np.int64))
    order = np.lexsort((columns[1], rank[columns[0]]))
    for first in range(0, len(order), _ROWS_AT_ONCE):
        some = (column[order[first : first + _ROWS_AT_ONCE]].tolist() for column in columns)
        rows = [(*holders[holder][:3], *rest) for holder, *rest in zip(*some, strict=True)]
        tx.insert(table, key + sums, rows, adding(table, key, sums))
