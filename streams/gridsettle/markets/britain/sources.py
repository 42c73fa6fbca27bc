"""Elexon's Insights."""

import time
from zoneinfo import ZoneInfo

from gridsettle.feeds.source import PRICES, Dataset, Request, Source
from gridsettle.markets.britain.layouts import AREA, INDEX_PROVIDER, PERIOD_MINUTES
from gridsettle.model.periods import MINUTE, Span, local_time, utc_text

_ROOT = "/bmrs/api/v1/balancing"


def _system_prices(area: str, span: Span, page: int) -> Request:
    day = local_time(span.start, ZoneInfo("Europe/London")).date()
    return Request(f"{_ROOT}/settlement/system-prices/{day}", {"format": "json"})


def _market_index(area: str, span: Span, page: int) -> Request:
    """Both ends are included."""
    ends = {"from": utc_text(span.start), "to": utc_text(span.end - PERIOD_MINUTES * MINUTE)}
    return Request(f"{_ROOT}/pricing/market-index", ends | {"dataProviders": INDEX_PROVIDER, "format": "json"})


SOURCES = [
    Source(
        "elexon",
        title="Elexon",
        url="https://data.elexon.co.uk",
        credit=f"Contains BMRS data © Elexon Limited copyright and database right {time.gmtime().tm_year}.",
        areas=[AREA],
        home_of=[AREA],
        topics={
            PRICES: [Dataset("system-prices", _system_prices, days=1, minutes=None)],
            # The limit is 7 days, and the week in which the clocks go back is longer.
            "market_index_price": [Dataset("market-index", _market_index, days=6, minutes=None)],
        },
        empty=rb'"data"\s*:\s*\[\s*\]',
        late_minutes=90,
        period_minutes=PERIOD_MINUTES,
    )
]
