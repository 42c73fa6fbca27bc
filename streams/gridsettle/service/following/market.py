"""The market in which followed areas are settled."""

from collections.abc import Sequence

from gridsettle.feeds.feed import Feed
from gridsettle.model.refusal import Refusal, at_place
from gridsettle.rules.market import Market, with_more_areas
from gridsettle.store import settings
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


def market_to_follow(store: Store, feeds: Sequence[Feed], tx: Transaction) -> Market:
    """Without a market file: the store's own, in which each new area is settled at its published prices."""
    known = store.market(tx).as_document() if settings.get(tx, "market") else {}
    market = with_more_areas(known, {feed.area: feed.as_published for feed in feeds}, store.name)
    check_fit(market, feeds)
    return market


def check_fit(market: Market, feeds: Sequence[Feed]) -> None:
    for feed in feeds:
        with at_place("--follow"):
            # ENTSO-E's documents name their currency, which is checked as they come.
            if (currency := market.area(feed.area).currency) != feed.home.currency and feed.source.home_of:
                raise Refusal(
                    f"the market settles {feed.area} in {currency}, but its prices are in {feed.home.currency}"
                )
