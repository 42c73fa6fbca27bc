"""Elia's Open Data. Its history is a day or two behind, and another dataset has today."""

import json
import os
import re
from decimal import Decimal
from functools import partial

from gridsettle.feeds.source import PRICES, Dataset, Minutes, Request, Source
from gridsettle.markets.belgium.layouts import ONE_PRICE_FROM, ZONE
from gridsettle.model import fields
from gridsettle.model.feed_status import Glimpse
from gridsettle.model.periods import DAY, Span, local_time, midnight, moment_of, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import MICROS

_NEW_FORMULA_FROM = moment_of("2026-11-24T09:00:00Z")
_DATASETS = "/api/explore/v2.1/catalog/datasets"
_SETTING = "GRIDSETTLE_ELIA_DATASET"


def _request(dataset: str, area: str, span: Span, page: int) -> Request:
    """An export has no limit of rows, where /records has 100 a page."""
    start, end = (utc_text(moment).replace("Z", ".000Z") for moment in (span.start, span.end))
    query = {"where": f'datetime >= "{start}" and datetime < "{end}"', "order_by": "datetime asc"}
    return Request(f"{_DATASETS}/{dataset}/exports/json", query)


def _todays_dataset() -> str:
    if not re.fullmatch(r"[\w-]+", dataset := os.environ.get(_SETTING, "").strip() or "ods162", re.ASCII):
        raise Refusal(f"{_SETTING}: write the id of a dataset, such as ods212")
    return dataset


def _today(area: str, span: Span, page: int) -> Request:
    if (dataset := _todays_dataset()) == "ods212":
        # Its earlier rows are a simulation.
        span = Span(max(span.start, _NEW_FORMULA_FROM), max(span.end, _NEW_FORMULA_FROM))
    return _request(dataset, area, span, page)


def _newest_minute() -> Request:
    dataset = "ods211" if _todays_dataset() == "ods212" else "ods161"
    return Request(f"{_DATASETS}/{dataset}/records", {"order_by": "datetime desc", "limit": "1"})


def _glimpse(body: bytes) -> Glimpse:
    """A minute's figures are those of its quarter-hour so far."""
    try:
        row = json.loads(body, parse_float=Decimal)["results"][0]
        price, surplus = fields.price(row["imbalanceprice"]), fields.series_value(row["systemimbalance"])
        return Glimpse(moment_of(row["datetime"]), "long" if surplus > 0 else "short", int(price * MICROS))
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(error) from None


def _validated_before(now: int) -> int:
    """Elia validates a month after the 15th of the next."""
    return midnight(local_time(now - 20 * DAY, ZONE).date().replace(day=1), ZONE)


SOURCES = [
    Source(
        "elia",
        title="Elia",
        url="https://opendata.elia.be",
        credit="Source: Elia Transmission Belgium SA, under the Elia Open Data Licence (CC BY 4.0).",
        areas=["BE"],
        home_of=["BE"],
        topics={
            PRICES: [
                Dataset("ods047", partial(_request, "ods047"), days=366, holds=Span(end=ONE_PRICE_FROM)),
                Dataset("ods134", partial(_request, "ods134"), days=366, holds=Span(start=ONE_PRICE_FROM)),
                Dataset("today", _today, days=366, holds=Span(start=ONE_PRICE_FROM)),
            ]
        },
        empty=rb'^\s*\[\s*\]\s*$|"results"\s*:\s*\[\s*\]',
        minutes=Minutes(_newest_minute, _glimpse),
        late_minutes=45,
        rules=lambda area: "belgium-2024",
        unrevised_before=_validated_before,
        advice="Yesterday comes with the morning's update. If Elia has moved today's prices from ods162 to "
        f"ods212, set {_SETTING}=ods212.",
    )
]
