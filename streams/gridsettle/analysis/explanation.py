"""Why a period has its prices, and a record its amount. Everything is worked again by the engine's own steps."""

import json
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any

from gridsettle.analysis.basis import Basis
from gridsettle.analysis.loss_working import loss_steps, losses_borne
from gridsettle.analysis.stack_working import stack_of
from gridsettle.analysis.stored_basis import StoredBasis
from gridsettle.analysis.workings import steps_of
from gridsettle.model.outputs import record_fields, record_id
from gridsettle.model.periods import Span, local_time, parse_time, utc_text
from gridsettle.model.records import PRICES, SETTLEMENTS, Figures, Kind, rows_of
from gridsettle.model.refusal import Refusal, at_place, quoted, suggestion
from gridsettle.model.units import mwh_text, number_text, price_text
from gridsettle.rules.area import Area
from gridsettle.rules.parameters import in_force
from gridsettle.rules.period import Bid, Lacking, Series, marginal_price
from gridsettle.rules.ruleset import plain
from gridsettle.rules.term import Term
from gridsettle.settle.activations import balancing_bids
from gridsettle.settle.figures import settle
from gridsettle.settle.grid_losses import Grid
from gridsettle.settle.imbalance import PORTFOLIOS
from gridsettle.settle.market_data import MarketData
from gridsettle.settle.prices import Priced, price_period
from gridsettle.settle.split import by_period
from gridsettle.settle.volumes import Inputs
from gridsettle.store import messages

Document = dict[str, Any]

_NUDGE = Fraction(1, 10**30)


def period_at(area: Area, time: str) -> int:
    """The start of the period that holds a user's time."""
    with at_place("start"):
        return area.calendar.start_of(area.clock.start(parse_time(time)))


def explain(basis: Basis, area: Area, start: int, brp: str | None, *, discreet: bool = False) -> Document:
    """A `discreet` explanation is fit for the BRP itself: it names no other party and no bid."""
    span = area.calendar.period(start)
    inputs = basis.inputs(area, span)
    figures = settle(area, span, inputs)
    if not figures.waiting and not figures.tables[PRICES].num_rows:
        raise Refusal(f"no fact touches the period {utc_text(start)} in {area.name}")
    key = {"area": area.name, "start": utc_text(start)}
    prices = next((record_fields(PRICES, row) for row in rows_of(figures.tables[PRICES])), None)
    revisions, stale = _revisions(basis, PRICES, key, prices)
    document: Document = key | {"currency": area.currency, "rules": _rules(area, start), "waiting": None}
    document |= {
        "direction": None,
        "prices": [],
        "bids": [],
        "price_revisions": revisions,
        "records": [],
        "stack": None,
    }

    regulation = inputs.regulation(area, span)
    try:
        bids = regulation.bids(start)
    except Lacking:
        bids = balancing_bids(regulation.own.get(start, ()))
    if area.coupled:
        document["group"] = regulation.group(start)
    priced, setting = None, set()
    if figures.waiting:
        _, _, lacks, detail = figures.waiting[0]
        document["waiting"] = {"lacks": lacks, "detail": f"no {lacks}" if discreet else detail}
    else:
        series = MarketData(inputs.market, area.calendar, area.calendar.with_period_before(span)).series()
        priced = price_period(area, start, bids, series)
        steps = priced.quote.steps
        setting = {action.bid for action in steps[-1].left} if steps else _price_setters(area, start, bids, series)
        document["stack"] = None if discreet else stack_of(steps)
        document |= {"direction": priced.direction, "prices": _prices(priced)}
    if not discreet:
        in_merit_order = sorted(bids, key=lambda bid: (bid.direction != "up", bid.price or 0, bid.bid))
        document["bids"] = [_bid(area, bid, bid in setting) for bid in in_merit_order]

    own = _records_of(figures, brp)
    grid = Grid.of(area, span, inputs.holders, inputs.metered, inputs.steps) if own else None
    for portfolio in PORTFOLIOS if brp is not None else ():
        fields = own.get(portfolio)
        revisions, differs = _revisions(basis, SETTLEMENTS, key | {"brp": brp, "portfolio": portfolio}, fields)
        if fields or revisions:
            stale |= differs
            record: Document = {
                "portfolio": portfolio,
                "steps": steps_of(fields, priced) if fields and priced else [],
            }
            record |= {name: fields[name] if fields else 0 for name in ("missing_meters", "estimated_meters")}
            if fields and grid and (losses := losses_borne(grid, fields["brp"], portfolio)):
                record |= {"steps": loss_steps(fields, losses) + record["steps"], "grid_areas": losses}
            schedules = _schedules(area, span, inputs, brp, discreet)
            document["records"].append(record | {"schedules": schedules, "revisions": revisions})
    if brp is not None and priced and not document["records"]:
        others = () if discreet else figures.tables[SETTLEMENTS]["brp"].unique().to_pylist()
        raise Refusal(
            f"{quoted(brp)} has no record in this period" + (f"; {suggestion(brp, others)}" if others else "")
        )
    return document | {"stale": stale}


def _records_of(figures: Figures, brp: str | None) -> dict[str, Document]:
    return {
        row[3]: record_fields(SETTLEMENTS, row) for row in rows_of(figures.tables[SETTLEMENTS]) if row[2] == brp
    }


def _rules(area: Area, start: int) -> Document:
    terms = area.terms_at(start)
    rule_set = in_force(area.rule_sets, local_time(start, area.clock.zone).date()) or area.rule_sets[0][1]
    parameters = plain(dict(terms.parameters))
    return {"name": terms.name, "version": terms.version, "title": rule_set.about.title, "parameters": parameters}


def _prices(priced: Priced) -> list[Document]:
    quote, tariff = priced.quote, priced.tariff
    named: list[tuple[str, Term, int]] = [
        ("price_short", quote.short, tariff.short),
        ("price_long", quote.long, tariff.long),
    ]
    if quote.consumption is not None:
        named.append(("price_consumption", quote.consumption, tariff.consumption))
    if quote.band:
        named.append(("price_short_beyond_threshold", quote.band.short, tariff.far_short))
        named.append(("price_long_beyond_threshold", quote.band.long, tariff.far_long))
    return [
        {"name": name, "formula": term.symbols(), "numbers": term.numbers()}
        | {"exact": number_text(term.value), "rounded": price_text(micros)}
        for name, term, micros in named
    ]


def _price_setters(area: Area, start: int, bids: Sequence[Bid], series: Mapping[int, Series]) -> set[Bid]:
    """Found by trying, so that it holds for any formula: those that move the quote when a hair dearer."""

    def quote_with(moved: set[Bid]) -> object:
        step = {"up": _NUDGE, "down": -_NUDGE}
        nudged = [
            bid._replace(price=bid.known_price() + step[bid.direction]) if bid in moved else bid for bid in bids
        ]
        return price_period(area, start, nudged, series).quote

    def kind(bid: Bid) -> tuple[str, str]:
        return bid.direction, bid.product

    setters, quote, priced = set(), quote_with(set()), (bid for bid in bids if not bid.unpriced)
    for alike in (list(group) for _, group in groupby(sorted(priced, key=kind), kind)):
        price = marginal_price(alike)
        marginal = {bid for bid in alike if bid.price == price}
        for some in (marginal, set(alike) - marginal):
            if some and quote_with(some) != quote:
                setters |= some
    return setters


def _bid(area: Area, bid: Bid, sets_price: bool) -> Document:
    figures = {"mwh": mwh_text(bid.wh), "price": None if bid.price is None else number_text(bid.price)}
    return {
        "bid": bid.bid,
        **({"area": bid.area or area.name} if area.coupled else {}),
        "direction": bid.direction,
        **figures,
        "product": bid.product,
        "bsp": bid.bsp,
        "sets_price": sets_price,
    }


def _schedules(area: Area, span: Span, inputs: Inputs, brp: str | None, discreet: bool) -> list[Document]:
    """As the BRP reported them, before any matching. A series is often named after the counterparty."""
    standing = inputs.schedules.contest(area, span)[0].standing()
    rows = by_period(standing.take(standing.marked == 0), area.calendar)
    keys = (inputs.schedules.keys[key] for key in rows.key.tolist())
    return [
        {"kind": key.kind, "counterparty": "" if discreet else key.counterparty}
        | {"series": "" if discreet else key.series, "mwh": mwh_text(wh)}
        for key, wh in sorted(zip(keys, rows.value.tolist(), strict=True))
        if key.brp == brp
    ]


def _revisions(basis: Basis, kind: Kind, key: Document, now: Document | None) -> tuple[list[Document], bool]:
    """What changed at each revision, and whether the facts have moved on since the last. A replay has none."""
    if not isinstance(basis, StoredBasis):
        return [], False
    revisions, before = [], dict[str, Any]()
    identity = record_id(kind, key)
    for message in map(json.loads, messages.revisions(basis.tx, kind.name, [identity])[identity]):
        after = {column.name: message.get(column.name) for column in kind.figures}
        changes = {name: [before.get(name), value] for name, value in after.items() if before.get(name) != value}
        revisions.append(
            {name: message[name] for name in ("revision", "revised_at", "status", "withdrawn")}
            | {"changes": changes}
        )
        before = after
    published = before if revisions and not revisions[-1]["withdrawn"] else None
    return revisions, published != (now and {column.name: now[column.name] for column in kind.figures})
