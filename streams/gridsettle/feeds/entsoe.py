"""ENTSO-E's Transparency Platform, which serves the areas that have no source of their own."""

import re
from functools import partial
from io import BytesIO
from zipfile import ZipFile

from gridsettle.feeds.source import PRICES, Dataset, Request, Source, Standing
from gridsettle.model.periods import DAY, Span, moment_of, utc_text
from gridsettle.readers.documents.eic import AREAS, area_code
from gridsettle.readers.documents.versions import FINAL, TAKEN_BACK

_SERIES_IN_A_PAGE = 100
_STATUS = re.compile(rb"docStatus>\s*<(?:\w+:)?value>\s*(\w+)")
_INTERVAL = re.compile(rb"start>([0-9T:-]+Z)</[^>]+>\s*<(?:\w+:)?end>([0-9T:-]+Z)<")
# The limit is a year, and a change of the clocks must not take a request past it.
_DAYS = 360


def _request(kind: str, span: Span, **others: str) -> Request:
    start, end = (re.sub(r"\D", "", utc_text(moment))[:12] for moment in (span.start, span.end))
    return Request("/api", {"documentType": kind, **others, "periodStart": start, "periodEnd": end})


def _balancing(kind: str, area: str, span: Span, page: int) -> Request:
    return _request(kind, span, controlArea_Domain=str(area_code(area)))


def _day_ahead(area: str, span: Span, page: int) -> Request:
    code = str(area_code(area))
    query = {"in_Domain": code, "out_Domain": code, "contract_MarketAgreement.type": "A01"}
    return _request("A44", span, **query, **({"offset": str(page * _SERIES_IN_A_PAGE)} if page else {}))


def _is_full(page: bytes) -> bool:
    return len(re.findall(rb"<(?:\w+:)?TimeSeries[\s>]", page)) >= _SERIES_IN_A_PAGE


def _standing(body: bytes) -> Standing:
    """An intermediate price awaits its final one, however old it is."""
    documents = [body]
    if body.startswith(b"PK"):
        with ZipFile(BytesIO(body)) as archive:
            documents = list(map(archive.read, archive.namelist()))
    statuses = [(found[1].decode(), each) for each in documents if (found := _STATUS.search(each))]
    ends = (found for status, each in statuses if status in TAKEN_BACK for found in _INTERVAL.findall(each))
    withdrawn = [Span(moment_of(start.decode()), moment_of(end.decode())) for start, end in ends]
    return Standing(FINAL * any(status == "A01" for status, _ in statuses), withdrawn)


_of_balancing = partial(Dataset, days=_DAYS, minutes=60, stops_short=True, standing=_standing)
ENTSOE = Source(
    "entsoe",
    title="ENTSO-E",
    url="https://web-api.tp.entsoe.eu",
    credit="Source: ENTSO-E Transparency Platform. Balancing data is under CC BY 4.0. Day-ahead prices are not "
    "on the platform's list of free data: ask their owner before you pass them on.",
    areas=AREAS,
    topics={
        PRICES: [_of_balancing("A85", partial(_balancing, "A85"))],
        "system_imbalance_mw": [_of_balancing("A86", partial(_balancing, "A86"))],
        "day_ahead_price": [
            Dataset("A44", _day_ahead, days=_DAYS, minutes=None, has_more=_is_full, stops_short=True)
        ],
    },
    empty=rb"(?s)Acknowledgement_MarketDocument.*No matching data found",
    late_minutes=180,
    unrevised_before=lambda now: now - 35 * DAY,
    token_header="SECURITY_TOKEN",
    reply_seconds=310,
)
