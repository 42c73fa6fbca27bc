"""Stored schedules, activations and market data, in every version.

A schedule or market value stands once for each UTC day that it overlaps, so that finding those of a
period reads one day, however long the history or the fact.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

from gridsettle.model import limits
from gridsettle.model.activation_table import READERS
from gridsettle.model.facts import FILLED_LATER, Activation, MarketValue, Schedule
from gridsettle.model.periods import DAY, MINUTE, Span
from gridsettle.model.records import Row
from gridsettle.rules.ruleset import plain
from gridsettle.store.packing import pack, unpack
from gridsettle.store.sql import IGNORING, WITHIN, Transaction, delete, replacing

_ACTIVATION = ", ".join(Activation._fields)
_READERS = {Activation._fields.index(name): read for name, read in READERS.items()}
_SCHEDULES_KEY = ("area", "day", "brp", "counterparty")
_EDITION = ("area", "start", "series", "version", "source", "edition", "seconds")


def add_schedules(tx: Transaction, facts: Sequence[Schedule]) -> None:
    _change_schedules(tx, facts, set.union)


def remove_schedules(tx: Transaction, facts: Sequence[Schedule]) -> None:
    _change_schedules(tx, facts, set.difference)


def schedules(tx: Transaction, area: str, span: Span, brps: Sequence[str] | None = None) -> list[Schedule]:
    since, until, first_day = span.start, span.end, span.start // DAY * DAY
    return [
        Schedule(area, brp, kind, counterparty, series, start, seconds, wh, submitted_at, version, withdrawn)
        for _, day, brp, counterparty, packed in _packed_schedules(tx, area, Span(first_day, until), brps)
        for kind, series, start, seconds, wh, submitted_at, version, withdrawn in unpack(packed)
        if start < until and start + seconds > since and (start >= day or day == first_day)
    ]


def _packed_schedules(tx: Transaction, area: str, days: Span, brps: Sequence[str] | None) -> list[Row]:
    statement = (
        f"SELECT {', '.join(_SCHEDULES_KEY)}, packed FROM schedules WHERE area = ? AND day >= ? AND day < ?"
    )
    if brps is None:
        return tx.rows(statement, area, days.start, days.end)
    return tx.among(f"{statement} AND brp IN (SELECT name FROM wanted)", brps, area, days.start, days.end)


def _change_schedules(
    tx: Transaction, facts: Sequence[Schedule], change: Callable[[set[Row], set[Row]], set[Row]]
) -> None:
    given, brps = defaultdict[Row, set[Row]](set), defaultdict[tuple[str, int], set[str]](set)
    for fact in facts:
        for day in _days(fact):
            given[fact.area, day, fact.brp, fact.counterparty].add((fact.kind, *fact[4:-1], int(fact.withdrawn)))
            brps[fact.area, day].add(fact.brp)
    stored = {
        row[:-1]: row[-1]
        for (area, day), names in brps.items()
        for row in _packed_schedules(tx, area, Span(day, day + DAY), list(names))
    }
    new = {key: change(set(unpack(stored[key]) if key in stored else ()), own) for key, own in given.items()}
    delete(tx, "schedules", _SCHEDULES_KEY, [key for key, own in new.items() if not own])
    rows = [(*key, pack(sorted(own))) for key, own in new.items() if own]
    tx.insert("schedules", [*_SCHEDULES_KEY, "packed"], rows, replacing(_SCHEDULES_KEY, ["packed"]))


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
    first_day = span.start // DAY * DAY
    statement = (
        f"SELECT {', '.join(MarketValue._fields)} FROM market_data WHERE area = ? AND day >= ? AND day < ? "
        "AND start < ? AND start + seconds > ? AND (start >= day OR day = ?)"
    )
    parameters = (area, first_day, span.end, span.end, span.start, first_day)
    if series is None:
        rows = tx.rows(statement, *parameters)
    else:
        rows = tx.among(f"{statement} AND series IN (SELECT name FROM wanted)", series, *parameters)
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


def _market_rows(facts: Sequence[MarketValue]) -> list[Row]:
    return [(day, *fact[:4], plain(fact.value), fact.version) for fact in facts for day in _days(fact)]


def _days(fact: Schedule | MarketValue) -> range:
    return range(fact.start // DAY * DAY, fact.start + fact.seconds, DAY)
