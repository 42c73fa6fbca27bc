"""Read what can be read of a message, however broken: which fact it means, and what it may concern."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, NamedTuple

from gridsettle.live.intake_history import clock_among, placings_of
from gridsettle.model import fields, limits
from gridsettle.model.facts import ENDS
from gridsettle.model.fields import EXCHANGE
from gridsettle.model.lacks import Reach
from gridsettle.model.messages import MESSAGES
from gridsettle.model.periods import EARLIEST, HOUR, LATEST, MINUTE, Clock, Span, hull, united
from gridsettle.model.schema_registry import unframed
from gridsettle.model.units import UNITS
from gridsettle.rules.market import Market
from gridsettle.store import meters
from gridsettle.store.sql import Transaction

_SUBJECTS = {
    "meters": ("meter",),
    "readings": ("meter",),
    "schedules": ("area", "brp", "kind", "counterparty", "series"),
    "activations": ("area", "bid"),
    "market_data": ("area", "series"),
}

# No message has these, but a sender may give a length by one of them.
_LENGTHS = frozenset(("end", "to", "until", "duration", "resolution", "length", "interval", "period", "hours"))


class Gist(NamedTuple):
    """`subject` is whose fact it is, and `cover` the time in which it is the rival of that subject's others.

    Either is empty where it cannot be read. A meter row or an activation is known by its first second.
    """

    table: str
    span: Span = Span()
    area: str = ""
    subject: tuple[str, ...] = ()
    cover: Sequence[Span] = ()
    version: int | None = None
    lacks_clock: bool = False
    may_be_exchange: bool = False

    def reach(self, tx: Transaction, market: Market) -> Reach:
        areas = {self.area} if self.table != "readings" else set()
        if self.table in ("meters", "readings") and len(market.areas) > 1:
            is_known = self.subject and not self.may_be_exchange
            areas |= meters.areas_reached(tx, market.areas, meters.rows(tx, self.subject)) if is_known else {""}
        return Reach(self.span, areas if areas <= market.areas.keys() else ())


def gist_of(tx: Transaction, market: Market, table: str, payload: bytes, positions: Sequence[int] = ()) -> Gist:
    """`positions` narrow a run of readings. A mark concerns no time."""
    if (given := _fields_of(table, payload)) is None:
        return Gist(table)
    if "complete_until" in given:
        return Gist(table, Span(0, 0))

    def read(name: str, convert: Callable[[Any], Any], default: Any = None) -> Any:
        try:
            return convert(given[name]) if name in given else default
        except (ValueError, TypeError, ArithmeticError, RecursionError):
            return None

    names = [
        read(name, _reader(table, name), "" if table == "schedules" and number > 2 else None)
        for number, name in enumerate(_SUBJECTS[table])
    ]
    subject = () if None in names else tuple(names)
    gist = Gist(
        table, Span(), read("area", fields.identifier) or "", subject, (), read("version", fields.version, 1)
    )
    if table == "meters" and (not given.keys().isdisjoint(ENDS) or read("kind", fields.meter_kind) == EXCHANGE):
        gist = gist._replace(may_be_exchange=True)
    if table == "meters" and "valid_from" not in given:
        return gist._replace(cover=[Span(EARLIEST, EARLIEST + 1)])
    if (time := read("valid_from" if table == "meters" else "start", fields.time)) is None:
        return gist
    clocks = [
        area.clock for area in market.areas.values() if gist.area not in market.areas or area.name == gist.area
    ]
    if table == "readings" and subject and not market.shared_clock(time.tzinfo is None, "minutes" not in given):
        placings = placings_of(meters.rows(tx, subject))
        clocks = [clock_among(placings, market, time)] if placings else clocks
        gist = gist._replace(lacks_clock=not placings)

    if "minutes" not in given and not _LENGTHS.isdisjoint(given):
        given["minutes"] = read("end", lambda end: (fields.time(end) - time) // timedelta(minutes=1), "unknown")
    readings = {
        _timed(table, given, time, read("minutes", fields.minutes, c.minutes_from(time)), c, positions)
        for c in clocks
    }
    cover = next(iter(readings))[1] if len(readings) == 1 and not gist.lacks_clock else ()
    return gist._replace(span=hull([span for span, _ in readings]), cover=cover)


def _timed(
    table: str, given: dict[str, Any], time: datetime, minutes: int | None, clock: Clock, positions: Sequence[int]
) -> tuple[Span, tuple[Span, ...]]:
    """The span and the cover, by one clock."""
    values = next((given[unit] for unit in UNITS if isinstance(given.get(unit), list)), None) or [0]
    seconds = (minutes or limits.FACT_MINUTES) * MINUTE
    try:
        start = clock.bound(time) if table == "meters" else clock.start(time)
    except (ValueError, OverflowError):
        with suppress(ValueError, OverflowError):
            # The clocks skip this time or show it twice, or it is not a whole second.
            before = clock.start(time.replace(microsecond=0) - timedelta(hours=1))
            return Span(before, LATEST if table == "meters" else before + 2 * HOUR + seconds * len(values)), ()
        return Span(), ()
    if table == "meters":
        return Span(start, LATEST), (Span(start, start + 1),)
    if table == "activations" or not minutes:
        return Span(start, start + seconds), (Span(start, start + 1),)
    if positions or None in values:
        meant = positions or [number for number, value in enumerate(values) if value is not None]
        if cover := united(Span(start + number * seconds, start + (number + 1) * seconds) for number in meant):
            return hull(cover), tuple(cover)
    whole = Span(start, min(start + seconds * len(values), LATEST))
    return whole, (whole,)


def _fields_of(table: str, payload: bytes) -> dict[str, Any] | None:
    """A mistyped name is read as the one that it is nearest to."""
    try:
        document = json.loads(unframed(payload).decode("utf-8-sig"), parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError):
        return None
    if not isinstance(document, dict):
        return None
    given = {name: value for name, value in document.items() if value not in (None, "")}
    known = MESSAGES[table].model_fields
    for name in list(given.keys() - known.keys())[: len(known)]:
        for meant in get_close_matches(name[:60].lower(), sorted(known.keys() - given.keys()), n=1):
            given[meant] = given[name]
    return given


def _reader(table: str, name: str) -> Callable[[Any], str | None]:
    if name == "kind":
        return lambda text: _schedule_kind(str(text)[:60].lower())
    return fields.series_name if (table, name) == ("market_data", "series") else fields.identifier


@lru_cache(maxsize=100)
def _schedule_kind(text: str) -> str | None:
    return next(iter(get_close_matches(text, ("trade", "production_plan"))), None)
