"""The sums over meters: what each holder metered in each period, and how many valid meters it has."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from gridsettle.model.fields import EXCHANGE
from gridsettle.model.periods import Span
from gridsettle.model.records import Row
from gridsettle.model.units import Ints
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.holder_table import sums_felt_in
from gridsettle.settle.metering import Metered
from gridsettle.settle.register import Holder, Steps
from gridsettle.store.sql import WITHIN, Transaction, adding

_ROWS_AT_ONCE = 50_000
# Members are not told apart.
_KEY = [name for name in Holder._fields if name != "member"]
HOLDER = ", ".join(_KEY)
_ELSEWHERE = f"kind = '{EXCHANGE}' AND area <> ?"
_NAMES_WANTED = "grid_area <> '' AND grid_area IN (SELECT name FROM wanted)"


def add_metered(tx: Transaction, holders: Sequence[Holder], difference: Metered) -> None:
    _add(tx, "metered", "start", ["wh", "meters", "estimated", "partial"], holders, difference)


def add_steps(tx: Transaction, holders: Sequence[Holder], difference: Steps) -> None:
    _add(tx, "meter_steps", "moment", ["change"], holders, difference)


def remove_empty(tx: Transaction, area: str, span: Span) -> None:
    tx.rows(f"DELETE FROM metered WHERE {WITHIN} AND meters = 0 AND wh = 0", area, span.start, span.end)


def remove_area(tx: Transaction, area: str) -> None:
    tx.rows("DELETE FROM metered WHERE area = ?", area)


def areas_with(tx: Transaction, areas: Iterable[str], grid_areas: Collection[str]) -> list[str]:
    """Those of the areas in which any of these grid areas has ever lain."""
    statement = f"SELECT 1 FROM meter_steps WHERE area = ? AND {_NAMES_WANTED} LIMIT 1"
    return [area for area in areas if grid_areas and tx.among(statement, list(grid_areas), area)]


def load(tx: Transaction, market: Market, area: Area, span: Span) -> tuple[list[Holder], Metered, Steps]:
    """The area's own, and if it has grid areas, what the other areas have that bears on those."""
    bounds, select = (span.start, span.end), f"SELECT {HOLDER}, start, wh, meters, estimated, partial FROM metered"
    metered = tx.rows(f"{select} WHERE {WITHIN}", area.name, *bounds)
    steps = tx.rows(_steps("area = ?"), area.name, span.start, area.name, *bounds)
    grid_areas = list({row[_KEY.index("grid_area")] for row in steps} - {""})
    if grid_areas and (others := [name for name in market.areas if name != area.name]):
        metered += tx.rows(f"{select} WHERE {_ELSEWHERE} AND start >= ? AND start < ?", area.name, *bounds)
        steps += _exchanges_elsewhere(tx, area.name, span)
        for name in areas_with(tx, others, grid_areas):
            steps += tx.among(_steps(f"area = ? AND {_NAMES_WANTED}"), grid_areas, name, span.start, name, *bounds)
    holders, sums, counts = _numbered(metered, steps)
    return holders, sums.take(sums_felt_in(area, market, holders, sums.holder, sums.start)), counts


def steps_of(tx: Transaction, area: str, span: Span) -> tuple[list[Holder], Steps]:
    """The area's own, and those of all exchanges."""
    rows = tx.rows(_steps("area = ?"), area, span.start, area, span.start, span.end)
    holders, _, steps = _numbered([], rows + _exchanges_elsewhere(tx, area, span))
    return holders, steps


def areas_metering(tx: Transaction, area: str, span: Span) -> list[str]:
    """The other areas that list an exchange which ends in one of this one's grid areas, during the span."""
    holders, _, steps = _numbered([], _exchanges_elsewhere(tx, area, span))
    ends = defaultdict[str, set[str]](set)
    for holder in steps.with_meters(holders):
        ends[holder.area].update(holder.ends)
    return [name for name in sorted(ends) if areas_with(tx, [area], ends[name])]


def _exchanges_elsewhere(tx: Transaction, area: str, span: Span) -> list[Row]:
    return tx.rows(_steps(_ELSEWHERE), area, span.start, area, span.start, span.end)


def _numbered(metered: list[Row], steps: list[Row]) -> tuple[list[Holder], Metered, Steps]:
    numbers: dict[Row, int] = {}

    def columns(rows: list[Row], count: int) -> Ints:
        numbered = [(numbers.setdefault(row[: len(_KEY)], len(numbers)), *row[len(_KEY) :]) for row in rows]
        return np.array(numbered, np.int64).reshape(-1, count).T

    sums, counts = Metered(*columns(metered, len(Metered._fields))), Steps(*columns(steps, len(Steps._fields)))
    return [Holder._make((*key[:3], "", *key[3:])) for key in numbers], sums, counts


def _steps(condition: str) -> str:
    """Those before a span come as one step for each holder."""
    return (
        f"SELECT {HOLDER}, max(moment), sum(change) FROM meter_steps WHERE {condition} AND moment < ? "
        f"GROUP BY {HOLDER} UNION ALL "
        f"SELECT {HOLDER}, moment, change FROM meter_steps WHERE {condition} AND moment >= ? AND moment < ?"
    )


def _add(
    tx: Transaction, table: str, time: str, sums: list[str], holders: Sequence[Holder], columns: Sequence[Ints]
) -> None:
    key, keys = [*_KEY, time], [holder[:3] + holder[4:] for holder in holders]
    # Workers that change rows in one order cannot deadlock on them.
    rank = np.argsort(np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64))
    order = np.lexsort((columns[1], rank[columns[0]]))
    for first in range(0, len(order), _ROWS_AT_ONCE):
        some = (column[order[first : first + _ROWS_AT_ONCE]].tolist() for column in columns)
        rows = [(*keys[holder], *rest) for holder, *rest in zip(*some, strict=True)]
        tx.insert(table, key + sums, rows, adding(table, key, sums))
