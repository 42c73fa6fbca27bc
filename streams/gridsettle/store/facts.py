"""Stored schedules, activations and market data, in every version.

A schedule or market value stands once for each UTC day that it overlaps, so that finding those of a
period reads one day, however long the history or the fact.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from gridsettle.model import limits
from gridsettle.model.activation_table import READERS
from gridsettle.model.facts import FILLED_LATER, Activation, MarketValue, Schedule
from gridsettle.model.periods import DAY, MINUTE, Span
from gridsettle.model.records import Row
from gridsettle.rules.ruleset import plain
from gridsettle.store.sql import IGNORING, WITHIN, Transaction, delete, replacing

_ACTIVATION = ", ".join(Activation._fields)
_READERS = {Activation._fields.index(name): read for name, read in READERS.items()}
_EDITION = ("area", "start", "series", "version", "source", "edition", "seconds")


def add_schedules(tx: Transaction, facts: Sequence[Schedule]) -> None:
    tx.insert("schedules", ["day", *Schedule._fields], _schedule_rows(facts), IGNORING)


def remove_schedules(tx: Transaction, facts: Sequence[Schedule]) -> None:
    delete(tx, "schedules", ["day", *Schedule._fields], _schedule_rows(facts))


def schedules(tx: Transaction, area: str, span: Span, brps: Sequence[str] | None = None) -> list[Schedule]:
    return [Schedule(*row) for row in _overlapping(tx, "schedules", Schedule._fields, area, span, brps)]


def add_market_values(tx: Transaction, facts: Sequence[MarketValue]) -> None:
    tx.insert("market_data", ["day", *MarketValue._fields], _market_rows(facts), IGNORING)


def remove_market_values(tx: Transaction, facts: Sequence[MarketValue]) -> None:
    delete(tx, "market_data", ["day", *MarketValue._fields], _market_rows(facts))


def editions(tx: Transaction, area: str, span: Span) -> dict[Row, Row]:
    """By start, series, version and source: the edition, and the seconds of its value."""
    statement = f"SELECT {', '.join(_EDITION[1:])} FROM editions WHERE {WITHIN}"
    return {row[:4]: row[4:] for row in tx.rows(statement, area, span.start, span.end)}


def put_editions(tx: Transaction, values: Sequence[tuple[MarketValue, str, int]]) -> None:
    rows = {(v.area, v.start, v.series, v.version, source): (edition, v.seconds) for v, source, edition in values}
    tx.insert(
        "editions", _EDITION, [key + rest for key, rest in rows.items()], replacing(_EDITION[:5], _EDITION[5:])
    )


def market_values(
    tx: Transaction, area: str, span: Span, series: Sequence[str] | None = None
) -> list[MarketValue]:
    rows = _overlapping(tx, "market_data", MarketValue._fields, area, span, series)
    return [MarketValue._make((*row[:4], Decimal(row[4]), row[5])) for row in rows]


def put_activations(tx: Transaction, facts: Sequence[Activation]) -> None:
    """One that is there already gets what it had left blank."""
    rows = [tuple(int(cell) if isinstance(cell, bool) else plain(cell) for cell in fact) for fact in facts]
    tx.insert(
        "activations",
        Activation._fields,
        rows,
        replacing(["area", "start", "bid", "version"], FILLED_LATER),
    )


def remove_activations(tx: Transaction, facts: Sequence[Activation]) -> None:
    delete(tx, "activations", Activation._fields[:4], [fact[:4] for fact in facts])


def activations_starting(tx: Transaction, area: str, start: int) -> list[Activation]:
    return _activations(
        tx.rows(f"SELECT {_ACTIVATION} FROM activations WHERE area = ? AND start = ?", area, start)
    )


def standing_activations(tx: Transaction, area: str, span: Span) -> list[Activation]:
    rows = tx.rows(
        f"SELECT {_ACTIVATION} FROM activations AS this "
        "WHERE area = ? AND start > ? AND start < ? AND start + seconds > ? AND withdrawn = 0 AND NOT EXISTS "
        "(SELECT 1 FROM activations AS later WHERE later.area = this.area AND later.start = this.start "
        "AND later.bid = this.bid AND later.version > this.version) ORDER BY bid, start",
        *(area, span.start - limits.ACTIVATION_MINUTES * MINUTE, span.end, span.start),
    )
    return _activations(rows)


def stack_versions(tx: Transaction, area: str, span: Span) -> dict[int, int]:
    """By start, the highest."""
    statement = (
        f"SELECT start, max(stack_version) FROM activations WHERE {WITHIN} AND stack_version > 0 GROUP BY start"
    )
    return dict(tx.rows(statement, area, span.start, span.end))


def _activations(rows: list[Row]) -> list[Activation]:
    if not rows:
        return []
    columns: list[Iterable[Any]] = list(zip(*rows, strict=True))
    for position, read in _READERS.items():
        columns[position] = [None if cell is None else read(cell) for cell in columns[position]]
    return list(map(Activation, *columns))


def _schedule_rows(facts: Sequence[Schedule]) -> list[Row]:
    return [(day, *fact[:-1], int(fact.withdrawn)) for fact in facts for day in _days(fact)]


def _market_rows(facts: Sequence[MarketValue]) -> list[Row]:
    return [(day, *fact[:4], plain(fact.value), fact.version) for fact in facts for day in _days(fact)]


def _days(fact: Schedule | MarketValue) -> range:
    return range(fact.start // DAY * DAY, fact.start + fact.seconds, DAY)


def _overlapping(
    tx: Transaction, table: str, columns: Sequence[str], area: str, span: Span, only: Sequence[str] | None
) -> list[Row]:
    """`only` picks values of the second column."""
    first_day = span.start // DAY * DAY
    statement = (
        f"SELECT {', '.join(columns)} FROM {table} WHERE area = ? AND day >= ? AND day < ? "
        "AND start < ? AND start + seconds > ? AND (start >= day OR day = ?)"
    )
    parameters = (area, first_day, span.end, span.end, span.start, first_day)
    if only is None:
        return tx.rows(statement, *parameters)
    return tx.among(f"{statement} AND {columns[1]} IN (SELECT name FROM wanted)", only, *parameters)
