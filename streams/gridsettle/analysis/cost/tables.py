"""A cost's tables and sentences for a reader, the same in a terminal and in the report."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from gridsettle.analysis.cost import records
from gridsettle.analysis.cost.periods import Sums, total
from gridsettle.analysis.cost.settling import Settled
from gridsettle.model.periods import Span, local_time, utc_text
from gridsettle.model.refusal import counted
from gridsettle.model.units import decimal_text, divide, money_text, price_text
from gridsettle.settle.amounts import cents_of
from gridsettle.settle.prices import DIRECTIONS

_GAPS_SHOWN = 10


class Titled(NamedTuple):
    """A figure is a Decimal. The first `labels` columns are not figures."""

    title: str
    headings: list[str]
    rows: list[list[object]]
    labels: int = 1


def money(cents: int) -> Decimal:
    return Decimal(money_text(cents))


def mwh(wh: int) -> Decimal:
    """To the kWh, which is enough to read."""
    return Decimal(decimal_text(divide(wh, 1000), 3))


def local(settled: Settled, moment: int) -> str:
    return local_time(moment, settled.area.clock.zone).strftime("%Y-%m-%d %H:%M %Z")


def span_of(settled: Settled) -> Span:
    return Span(int(settled.pool.start[0]), settled.area.calendar.end_of(int(settled.pool.start[-1])))


def counted_periods(settled: Settled) -> str:
    span, periods = span_of(settled), counted(len(settled.pool.start), "period")
    minutes = ", then ".join(map(str, settled.area.calendar.minutes_in(span)))
    return f"{periods} of {minutes} minutes, from {local(settled, span.start)} to {local(settled, span.end)}"


def left_out(settled: Settled, most: int = _GAPS_SHOWN) -> Titled:
    """A few periods are named one by one, and more by their stretches."""
    calendar, gaps = settled.area.calendar, settled.left_out
    count = calendar.count(*(gap.span for gap in gaps))
    if count <= most:
        gaps = [gap._replace(span=period) for gap in gaps for period in calendar.cut(gap.span, 1)]
    named = len({gap.park for gap in gaps} | set(settled.parks)) > 1
    rows: list[list[object]] = [
        [
            *[park] * named,
            local(settled, span.start),
            utc_text(span.start),
            reason,
            calendar.count(span),
        ]
        for span, park, reason in gaps[:most]
    ]
    more = f"; the first {most} of {len(gaps):,} stretches" * (len(gaps) > most)
    headings = [*["Park"] * named, "From", "In UTC", "Why", "Periods"]
    return Titled(f"Left out: {counted(count, 'period')}{more}", headings, rows, len(headings) - 1)


def totals(settled: Settled) -> Iterator[tuple[str, Decimal, str]]:
    """Each with its label and its unit."""
    sums, currency = total(settled.pool), settled.area.currency
    traded = "Bought, less sold" if sums.scheduled_wh > 0 else "Sold, less bought"
    volumes = {"Produced": sums.production_wh, "Consumed": sums.consumption_wh, traded: abs(sums.scheduled_wh)}
    yield from ((label, mwh(wh), "MWh") for label, wh in volumes.items() if wh)
    yield from (("Long", mwh(sums.long_wh), "MWh"), ("Short", mwh(sums.short_wh), "MWh"))
    yield "Amount paid to you", money(sums.amount_cents), currency
    if sums.fees_cents:
        yield "Fees", money(sums.fees_cents), currency
    if settled.has_day_ahead:
        yield "Value at the day-ahead price", money(sums.at_day_ahead_cents), currency
        yield "Cost", money(sums.cost_cents), currency
        figures = records.of_sums(sums, True)
        for label, name in (("metered", "cost_per_mwh"), ("of imbalance", "cost_per_imbalance_mwh")):
            if figures[name]:
                yield f"Cost per MWh {label}", Decimal(figures[name]), currency


def of_sums(settled: Settled, title: str, heading: str, named: Mapping[str, Sums]) -> Titled:
    has_fees = bool(settled.pool.fees_cents.any())
    headings = [heading, "Periods", "Long MWh", "Short MWh", "Amount", *["Fees"] * has_fees]
    rows: list[list[object]] = []
    for name, sums in named.items():
        per_mwh = records.of_sums(sums, True)["cost_per_mwh"]
        costs = [money(sums.at_day_ahead_cents), money(sums.cost_cents), per_mwh and Decimal(per_mwh)]
        paid = [money(sums.amount_cents), *[money(sums.fees_cents)] * has_fees, *costs * settled.has_day_ahead]
        rows.append([name, Decimal(sums.periods), mwh(sums.long_wh), mwh(sums.short_wh), *paid])
    return Titled(title, headings + ["At day-ahead", "Cost", "Per MWh metered"] * settled.has_day_ahead, rows)


def months(settled: Settled) -> Titled:
    return of_sums(settled, "By month", "Month", records.by_month(settled))


def parks(settled: Settled) -> Titled:
    each = {name: total(periods) for name, periods in settled.parks.items()}
    return of_sums(settled, "By park", "Park", each | {"All, pooled": total(settled.pool)})


def pooling(settled: Settled) -> str:
    saved = f"Pooling saves {money(records.pooling_saves_cents(settled)):,} {settled.area.currency}"
    if settled.pool.is_single_price.all() and not settled.pool.fees_cents.any():
        return f"{saved}. Long and short have the same price in every period, so only the rounding can differ."
    return f"{saved}, against settling each park alone."


def dearest(settled: Settled) -> Titled:
    periods, known = records.dearest(settled), settled.has_day_ahead
    rows: list[list[object]] = []
    for n, cost in enumerate(periods.cost.tolist()):
        price = Decimal(price_text(int(periods.price_micros[n]))) if periods.has_price[n] else None
        day_ahead, amount = (
            Decimal(price_text(int(periods.day_ahead_micros[n]))),
            money(int(periods.amount_cents[n])),
        )
        figures = [price, day_ahead, amount, money(cents_of(cost))] if known else [price, amount]
        labels = [local(settled, int(periods.start[n])), DIRECTIONS[periods.direction[n]]]
        rows.append([*labels, mwh(int(periods.imbalance_wh[n])), *figures])
    headings = [
        "Period",
        "System",
        "Imbalance MWh",
        "Price",
        *(["Day-ahead", "Amount", "Cost"] if known else ["Amount"]),
    ]
    return Titled("The dearest periods" if known else "The periods with the lowest amounts", headings, rows, 2)


def without_day_ahead(settled: Settled) -> str:
    return (
        f"The cost is not known, since no file has the day-ahead prices of {settled.area.name} for these periods. "
        "Add the export of day-ahead prices from ENTSO-E's Transparency Platform (CSV, a workbook or an A44 "
        "document), or the operator's or Nord Pool's download of them."
    )
