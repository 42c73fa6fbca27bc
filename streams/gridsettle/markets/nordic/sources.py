"""eSett's Open Data, for the Nordic areas."""

from gridsettle.feeds.source import PRICES, Dataset, Request, Source
from gridsettle.markets.nordic.esett import ONE_PRICE_FROM, QUARTER_HOURS_FROM
from gridsettle.model.periods import DAY, Span, utc_text
from gridsettle.readers.documents.eic import area_code

_HOME = ("FI", *(f"NO{n}" for n in range(1, 6)), *(f"SE{n}" for n in range(1, 5)))


def _request(area: str, span: Span, page: int) -> Request:
    """One area at a time, since several may be summed. Finland's and Norway's codes have underscores here."""
    start, end = (utc_text(moment).replace("Z", ".000Z") for moment in (span.start, span.end))
    code = str(area_code(area))
    mba = code if area.startswith("DK") else code.replace("-", "_")
    return Request("/EXP14/Prices", {"start": start, "end": end, "mba": mba})


SOURCES = [
    Source(
        "esett",
        title="eSett",
        url="https://api.opendata.esett.com",
        credit="Source: eSett Open Data (opendata.esett.com). Read its terms before you pass the data on.",
        areas=(*_HOME, "DK1", "DK2"),
        home_of=_HOME,
        topics={
            # A row that a bound cuts is dropped, so the bounds follow the length of the rows.
            PRICES: [
                Dataset("EXP14", _request, days=366, minutes=60, holds=Span(ONE_PRICE_FROM, QUARTER_HOURS_FROM)),
                Dataset("EXP14", _request, days=366, holds=Span(start=QUARTER_HOURS_FROM)),
            ]
        },
        empty=rb"^\s*\[\s*\]\s*$",
        late_minutes=120,
        unrevised_before=lambda now: now - 14 * DAY,
        rules=lambda area: "nordic-2021" if area.startswith(("NO", "SE")) else None,
    )
]
