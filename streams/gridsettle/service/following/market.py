"""The market in which followed areas are settled."""

from collections.abc import Sequence
from pathlib import Path

from gridsettle.feeds.feed import Feed
from gridsettle.model.refusal import Refusal, at_place
from gridsettle.rules.market import Market, market_from
from gridsettle.store import settings
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


def market_to_follow(store: Store, feeds: Sequence[Feed], tx: Transaction) -> Market:
    """Without a market file: the store's own, in which each new area is settled at its published prices."""
    known = store.market(tx).as_document()["areas"] if settings.get(tx, "market") else {}
    market = market_from({"areas": {feed.area: feed.as_published for feed in feeds} | known}, store.name, Path())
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
