"""Elexon's Insights."""

import time
from collections.abc import Sequence
from itertools import chain
from zoneinfo import ZoneInfo

import msgspec

from gridsettle.feeds.source import PRICES, STACKS, Dataset, Join, Request, Source
from gridsettle.markets.britain.formulas import INDEX_PRICE
from gridsettle.markets.britain.stack_layout import AREA, DIRECTIONS, EMPTY_SIDE, PERIOD_MINUTES, TIME
from gridsettle.model.periods import MINUTE, Span, local_time, midnight, utc_text

_ROOT = "/bmrs/api/v1/balancing"
_ZONE, _SECONDS = ZoneInfo("Europe/London"), PERIOD_MINUTES * MINUTE


def _system_prices(area: str, span: Span, page: int) -> Request:
    day = local_time(span.start, _ZONE).date()
    return Request(f"{_ROOT}/settlement/system-prices/{day}", {"format": "json"})


def _stack(area: str, span: Span, page: int) -> Request:
    """One call for each period and side. A day's periods count from 1 at its midnight."""
    start, side = _side_at(span, page)
    day = local_time(start, _ZONE).date()
    number = (start - midnight(day, _ZONE)) // _SECONDS + 1
    return Request(f"{_ROOT}/settlement/stack/all/{side}/{day}/{number}", {"format": "json"})


def _side_at(span: Span, page: int) -> tuple[int, str]:
    return span.start + page // 2 * _SECONDS, list(DIRECTIONS)[page % 2]


def _stack_pages(span: Span) -> int:
    return (span.end - span.start) // _SECONDS * 2


class _Stack(msgspec.Struct):
    data: list[msgspec.Raw]


def _stack_rows(body: bytes) -> Sequence[object]:
    try:
        return msgspec.json.decode(body, type=_Stack).data
    except msgspec.DecodeError as error:
        raise ValueError(error) from None


def _joined_stacks(span: Span, pages: Sequence[Sequence[object]]) -> bytes:
    """The rows as they came. A side that is empty beside one that is not gets a note, or it would be awaited."""
    notes = (
        {TIME: utc_text(start), EMPTY_SIDE: side}
        for page, (start, side) in ((page, _side_at(span, page)) for page in range(len(pages)))
        if not pages[page] and pages[page ^ 1]
    )
    return msgspec.json.encode({"metadata": {"datasets": ["ISPSTACK"]}, "data": [*chain(*pages), *notes]})


def _market_index(area: str, span: Span, page: int) -> Request:
    """Both ends are included."""
    ends = {"from": utc_text(span.start), "to": utc_text(span.end - _SECONDS)}
    return Request(f"{_ROOT}/pricing/market-index", ends | {"format": "json"})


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
            INDEX_PRICE: [Dataset("market-index", _market_index, days=6, minutes=None)],
            STACKS: [
                Dataset(
                    "stack",
                    _stack,
                    days=1,
                    minutes=PERIOD_MINUTES,
                    join=Join(_stack_pages, _stack_rows, _joined_stacks),
                )
            ],
        },
        empty=rb'"data"\s*:\s*\[\s*\]',
        late_minutes=90,
        period_minutes=PERIOD_MINUTES,
    )
]
