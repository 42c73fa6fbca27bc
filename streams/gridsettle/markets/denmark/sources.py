"""Energinet's Energi Data Service."""

import json
from functools import partial

from gridsettle.feeds.source import PRICES, Dataset, Request, Source
from gridsettle.markets.denmark.layouts import QUARTER_HOURS_FROM
from gridsettle.model.periods import Span, utc_text

_AREAS = ("DK1", "DK2")
_HOURLY, _QUARTERLY = Span(end=QUARTER_HOURS_FROM), Span(start=QUARTER_HOURS_FROM)


def _request(name: str, column: str, area: str, span: Span, page: int) -> Request:
    """Without `timezone` the times are Danish, and without `limit` only 100 rows come."""
    query = {"start": utc_text(span.start)[:16], "end": utc_text(span.end)[:16], "timezone": "UTC", "limit": "0"}
    only = json.dumps({"PriceArea": [area]}, separators=(",", ":"))
    return Request(f"/dataset/{name}", query | {"filter": only, "sort": f"{column} asc"})


def _dataset(name: str, holds: Span) -> Dataset:
    column, minutes = ("HourUTC", 60) if holds is _HOURLY else ("TimeUTC", 15)
    return Dataset(name, partial(_request, name, column), days=366, minutes=minutes, holds=holds)


SOURCES = [
    Source(
        "energinet",
        title="Energinet",
        url="https://api.energidataservice.dk",
        credit="Source: Energinet (www.energidataservice.dk), CC BY 4.0.",
        areas=_AREAS,
        home_of=_AREAS,
        topics={
            PRICES: [_dataset("RegulatingBalancePowerdata", _HOURLY), _dataset("ImbalancePrice", _QUARTERLY)],
            # ImbalancePrice has the day-ahead price in its own rows.
            "day_ahead_price": [_dataset("Elspotprices", _HOURLY)],
        },
        empty=rb'"records"\s*:\s*\[\s*\]',
        late_minutes=75,
        rules=lambda area: "denmark-2025",
    )
]
