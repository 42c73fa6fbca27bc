"""What the stored facts leave open in a span of periods that have ended."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from gridsettle.live.broken_messages import gist_of
from gridsettle.model.facts import topic_of
from gridsettle.model.fields import BEARERS
from gridsettle.model.lacks import Lack
from gridsettle.model.periods import Span, hull, utc_text
from gridsettle.model.refusal import counted, quoted
from gridsettle.rules.area import Area
from gridsettle.settle.grid_losses import FAULTS
from gridsettle.settle.register import NOBODY
from gridsettle.settle.split import split
from gridsettle.store import followed, held_periods, marks, meters, periods, readings, sums
from gridsettle.store.sql import WITHIN, Transaction
from gridsettle.store.store import Store

# More than these are taken to concern every span.
_PARKED_READ = 2000
_SEND_THEM = "Send them, for the whole of each period, or fill them in with `gridsettle estimate`."


def lacking_facts(tx: Transaction, store: Store, area: Area, span: Span) -> Iterator[Lack]:
    for find in (_marks, _gaps, _unpriced, _readings, _of_grid_areas, _restatements):
        yield from find(tx, area, span)
    if strays := _strays(tx, store, area, span):
        text = f"{counted(len(strays), 'meter')} with readings but no meter row, such as {quoted(min(strays))}"
        advice = "Send a meter row that is valid at the time of the readings."
        yield Lack.of("strays", "", text, advice, span, sorted(strays))


def _marks(tx: Transaction, area: Area, span: Span) -> Iterator[Lack]:
    for table in area.required_marks:
        if (until := marks.complete_until(tx, area.name, table)) is None or until < span.end:
            text = f"{topic_of(table)} not marked complete" + (f" after {utc_text(until)}" if until else "")
            advice = f"Have the sender mark them complete until {utc_text(span.end)}, or later."
            lack = Lack.of("mark", table, text, advice, Span(max(until or 0, span.start), span.end))
            yield lack._replace(table=table)


def _gaps(tx: Transaction, area: Area, span: Span) -> Iterator[Lack]:
    if periods.count_known(tx, area.name, span) == area.calendar.count(span):
        return
    if len(silent := np.setdiff1d(area.calendar.starts(span), periods.known(tx, area.name, span))):
        first, last = int(silent[0]), int(silent[-1])
        text = f"{counted(len(silent), 'period')} without any fact, the first at {utc_text(first)}"
        advice = _of_feed(tx, area, first) or "Send their facts. `gridsettle estimate` can fill in the readings."
        yield Lack.of("gap", "", text, advice, Span(first, area.calendar.end_of(last)), silent.tolist())


def _unpriced(tx: Transaction, area: Area, span: Span) -> Iterator[Lack]:
    if waits := periods.waiting(tx, area.name, span):
        first, end = waits[0], area.calendar.end_of(waits[-1].start)
        text = f"{counted(len(waits), 'period')} not priced, the first at {utc_text(first.start)}: {first.detail}"
        if first.lacks in FAULTS:
            advice = "Correct the meter rows."
        else:
            advice = _of_feed(tx, area, first.start) or "Send what they wait for."
        advice += " `gridsettle export` lists it in waiting.csv."
        yield Lack.of("unpriced", "", text, advice, Span(first.start, end), [wait[1:3] for wait in waits])


def _of_feed(tx: Transaction, area: Area, start: int) -> str:
    """Where it is the feed that has not brought the period."""
    if not (feed := followed.status(tx, area.name)) or feed.since <= start < feed.priced_until:
        return ""
    if start < feed.since:
        return (
            f"Prices are followed only from {utc_text(feed.since)}. Start `serve` with an earlier --follow-from."
        )
    return f"Wait until {feed.title} publishes what they lack."


def _readings(tx: Transaction, area: Area, span: Span) -> Iterator[Lack]:
    """Which meters they are is not kept. Their number by period, and that of the meters read, stand for it."""

    @cache
    def bearers() -> set[str]:
        holders, steps = sums.steps_of(tx, area.name, span)
        return {holder.brp for holder in steps.with_meters(holders) if holder.kind in BEARERS}

    # An expression on `shadow` makes SQLite use the index of such records, and not read the whole span.
    for brp, missing, first, last, *state in tx.rows(
        "SELECT brp, sum(missing_meters), min(start), max(start), sum(missing_meters * start % 1000003), "
        "sum((SELECT coalesce(sum(meters), 0) FROM metered WHERE area = own.area AND start = own.start "
        "AND brp = own.brp)) FROM settlements AS own WHERE shadow || '' = '' AND area = ? "
        "AND start >= ? AND start < ? AND missing_meters > 0 GROUP BY brp ORDER BY brp",
        *(area.name, span.start, span.end),
    ):
        text = f"{counted(missing, 'reading')} of {quoted(brp)} missing, the first at {utc_text(first)}"
        advice = _SEND_THEM + " It bears a loss, so they include those of its grid areas." * (brp in bearers())
        yield Lack.of("readings", brp, text, advice, Span(first, area.calendar.end_of(last)), [missing, *state])


def _of_grid_areas(tx: Transaction, area: Area, span: Span) -> Iterator[Lack]:
    """An exchange meter has no BRP, so where nobody bears the loss, only this shows that it is missing."""
    for name, missing, first, last, state in tx.rows(
        "SELECT grid_area, sum(missing_meters), min(start), max(start), sum(missing_meters * start % 1000003) "
        f"FROM grid_areas WHERE {WITHIN} AND missing_meters > 0 GROUP BY grid_area ORDER BY grid_area",
        *(area.name, span.start, span.end),
    ):
        text = (
            f"{counted(missing, 'reading')} missing in the grid area {quoted(name)} or at its borders, "
            f"the first at {utc_text(first)}"
        )
        reach = Span(first, area.calendar.end_of(last))
        others = " or ".join(sums.areas_metering(tx, area.name, reach))
        advice = _SEND_THEM + f" An exchange meter that {others} lists is estimated there." * bool(others)
        yield Lack.of("readings", f"\0{name}", text, advice, reach, [missing, state])


def _restatements(tx: Transaction, area: Area, span: Span) -> Iterator[Lack]:
    if spans := held_periods.spans(tx, area, span, billed=True):
        count = area.calendar.count(*spans)
        text = f"{counted(count, 'period')} awaiting restatement, the first at {utc_text(spans[0].start)}"
        advice = "An earlier release settled them on a guess. Start `gridsettle serve` with --restate."
        yield Lack.of("restatement", "", text, advice, hull(spans), spans)


def _strays(tx: Transaction, store: Store, area: Area, span: Span) -> set[str]:
    """The meters with readings in the span that count for nobody, and that may be this area's."""
    market, days, found = store.market(tx), store.days(tx), set[str]()
    for start, names in readings.unassigned_by_day(tx, Span(days.at(span.start).start, span.end)).items():
        if (day := days.at(start)) != day.within(span):
            values = readings.load(tx, day, names).runs.values()
            pieces = split(values, area.calendar, day.within(span))
            starts = area.calendar.start_of(pieces.start)
            keys = pieces.key[meters.register(tx, names, {}).holders_at(pieces.key, starts) == NOBODY]
            names = [names[key] for key in np.unique(keys).tolist()]
        found.update(names)
    rows = meters.rows(tx, list(found)) if len(market.areas) > 1 else []
    found -= {row.meter for row in rows} - {
        row.meter for row in rows if area.name in meters.areas_reached(tx, [area.name], [row])
    }
    parked = readings.parked_payloads(tx, _PARKED_READ)
    is_all = len(parked) < _PARKED_READ
    return found | {
        m for m, payload in parked if not is_all or gist_of(tx, market, "readings", payload).span.overlaps(span)
    }
