"""What the page says of an area now: its running period, its feed, and whether our prices are the operator's."""

from decimal import Decimal
from pathlib import Path

from gridsettle.analysis.stored_basis import StoredBasis
from gridsettle.analysis.verification import verify
from gridsettle.live.running import running
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import Span, utc_text
from gridsettle.model.units import price_text
from gridsettle.rules.area import Area
from gridsettle.rules.generic.formulas import published
from gridsettle.rules.market import Market
from gridsettle.rules.ruleset import load_rule_set
from gridsettle.store import facts, followed, monitoring
from gridsettle.store.sql import Transaction
from gridsettle.web.page_overview import Document

# Our price is rounded to the cent, and the operator may give more decimals.
_TOLERANCE = Decimal("0.005")


def live_parts(tx: Transaction, market: Market, area: Area, now: int, brp: str | None) -> Document:
    parts: Document = {"running": running(tx, market, area, now, brp).model_dump()}
    if newest := monitoring.newest(tx, area.name):
        price = price_text(newest.price_short_micros or 0)
        parts["newest"] = {"start": utc_text(newest.start), "direction": newest.direction, "price_short": price}
    if feed := followed.status(tx, area.name):
        words = {name: getattr(feed, name) for name in ("title", "error", "advice", "credit")}
        parts["feed"] = {"state": feed.state(now), "priced_until": feed.reach} | words
    return parts


def agreement(tx: Transaction, area: Area, span: Span) -> Document | None:
    """Where the published price is what counts, ours is the one that the operator's own rule set gives."""
    if not facts.market_values(tx, area.name, span, [OFFICIAL_SHORT, OFFICIAL_LONG]):
        return None
    if is_billed_as_published := area.terms_at(span.start).formula is published:
        if not ((feed := followed.status(tx, area.name)) and feed.rules):
            return None
        area = area.under(load_rule_set(feed.rules, Path()).complete(feed.rules))
    verdict = verify(StoredBasis(tx, Market([area]), {area.name: span}), area, _TOLERANCE)
    if not verdict.compared:
        return None
    differences = [
        {"start": utc_text(start), "price": side, "ours": price_text(ours), "theirs": price_text(theirs)}
        | {"difference": price_text(ours - theirs)}
        for start, side, ours, theirs in verdict.differences
    ]
    return {
        "rules": area.terms_at(span.start).name,
        "as_published": is_billed_as_published,
        "compared": verdict.compared,
        "matched": verdict.matched,
        "differences": differences,
    }
