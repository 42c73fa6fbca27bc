"""Fetch the prices for `cost` and `verify`, where they are given an area and no file of prices."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from gridsettle.api.inputs import Subject
from gridsettle.api.price_files import PUBLISHED, holding
from gridsettle.model.periods import Span, hull, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.readers.brp_sheets.finding import OF_THE_OPERATOR
from gridsettle.readers.checks.cells import Cells
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Market, Overrides, load_market, market_from


def with_prices(
    subject: Subject,
    sources: Sources,
    area: str | None,
    overrides: Overrides,
    needed: Callable[[Market, str], Collection[Span]],
    *,
    verifies: bool = False,
) -> Subject:
    """Adds them to `sources`, for the spans that `needed` finds. Returns the subject cut down to those.

    Nothing is fetched without an area, or where the files have prices or what they are computed from.
    """
    if area is None or _has_prices(sources, computes=bool(overrides.rules or sources.market_files)):
        return subject
    # These are slow to load, and most calls bring their own prices.
    from gridsettle.api.fetching import cached_prices
    from gridsettle.feeds.feed import feed_of

    try:
        feed = feed_of(area)
    except Refusal as refusal:
        raise Refusal(f"no file holds published imbalance prices, and {refusal}") from None
    market = (
        load_market(sources.market_files, overrides)
        if sources.market_files
        else market_from({"areas": {feed.area: feed.as_published}}, feed.source.title, Path())
    )
    own = market.area(feed.area)
    if not (spans := needed(market, feed.area)):
        raise Refusal("no file has a row with a time, so there is no telling which prices to fetch")
    span = hull(spans).within(Span.between(subject.since, subject.until, own.clock))
    if span.start >= span.end:
        raise Refusal(f"no row lies between --from and --to; the rows run from {hull(spans)}")
    if not verifies and overrides.rules in (None, PUBLISHED):
        feed = feed.without_stacks()
    # A formula may look one period back.
    files = cached_prices(feed, own.calendar.with_period_before(span))
    # They are read apart, since --read and the mappings are meant for the user's own files.
    fetched = Sources(files, warn=sources.warn)
    sources.inputs += fetched.inputs
    sources.files |= fetched.files
    return replace(subject, since=utc_text(span.start), until=utc_text(span.end))


def _has_prices(sources: Sources, computes: bool) -> bool:
    """Day-ahead prices alone are no imbalance prices, though a rule set may compute those from them.

    What is read to tell stays in `sources`, so that no file is parsed twice.
    """
    given = {n: each for n, each in enumerate(sources.inputs) if each.content.table in OF_THE_OPERATOR}
    if computes or any(each.content.table == "activations" for each in given.values()):
        return bool(given)
    for position, each in given.items():
        if sheets := list(each.sheets()):
            sources.inputs[position] = holding(each, sheets)
        if any(
            name != "day_ahead_price" for sheet, _ in sheets for name in Cells(sheet).read("series", "").values
        ):
            return True
    return False
