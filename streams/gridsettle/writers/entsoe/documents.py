"""An area's prices as an A85, and a BRP's imbalance report as an EnergyAccount document.

A series is an array with a row for each period, in order of time: its start, then its figures.
"""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from html import escape
from itertools import groupby

from gridsettle.model.periods import local_time, utc_text
from gridsettle.model.units import Ints, money_text, mwh_text, price_text
from gridsettle.rules.area import Area
from gridsettle.writers.entsoe.names import area_id, coding_scheme, party_id

OPENING = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- Written by gridsettle for '
BUSINESS_TYPES = {"total": "A20", "production": "B14", "consumption": "B15"}

_NAMESPACE = "urn:iec62325.351:tc57wg16:"
_INTERMEDIATE = "<docStatus><value>A01</value></docStatus>"
_EXCESS, _INSUFFICIENT = "A04", "A05"
# All that code list 94 has.
_CURRENCIES = "BAM BGN CHF CZK DKK EUR GBP HRK HUF ISK LEK LTL MKD NOK PLN RON RSD SAR SEK SKK TRY UAH USD"


def prices_document(area: Area, prices: Ints) -> Iterator[str]:
    """Lines of XML. The figures are the short and the long price."""
    start, end = int(prices[0, 0]), area.calendar.end_of(int(prices[-1, 0]))
    names = {"area": area.name, "currency": area.currency}
    yield from _head("Balancing_MarketDocument", "451-6:balancingdocument:4:4", names, [prices])
    yield _element("type", "A85")
    yield _element("process.processType", "A16")
    yield from _parties(area, _operator(area), "A33", end)
    yield _INTERMEDIATE
    yield _coded("area_Domain.mRID", area_id(area.name))
    yield _interval("period.timeInterval", start, end)
    for number, (category, column) in enumerate(((_EXCESS, 2), (_INSUFFICIENT, 1)), 1):
        yield "<TimeSeries>"
        yield _element("mRID", str(number))
        yield _element("businessType", "A19")
        yield from _currency(area)
        yield _element("price_Measure_Unit.name", "MWH")
        yield _element("curveType", "A01")
        yield from _periods(area, prices[:, [0, column]], _price_point(category))
        yield "</TimeSeries>"
    yield "</Balancing_MarketDocument>"


def account_document(area: Area, brp: str, portfolios: Mapping[str, Ints]) -> Iterator[str]:
    """Lines of XML. The figures are the imbalance, the price, the amount and the fees."""
    start = min(int(series[0, 0]) for series in portfolios.values())
    end = area.calendar.end_of(max(int(series[-1, 0]) for series in portfolios.values()))
    names = {"area": area.name, "brp": brp, "currency": area.currency}
    root = "EnergyAccount_MarketDocument"
    yield from _head(root, "451-4:energyaccountdocument:4:1", names, list(portfolios.values()))
    yield _element("type", "A12")
    yield _INTERMEDIATE
    yield _element("process.processType", "A06")
    yield _element("process.classificationType", "A02")
    yield from _parties(area, party_id(brp), "A08", end)
    yield _interval("period.timeInterval", start, end)
    yield _coded("domain.mRID", area_id(area.name))
    for portfolio, series in portfolios.items():
        yield "<TimeSeries>"
        yield _element("mRID", portfolio)
        yield _element("businessType", BUSINESS_TYPES[portfolio])
        yield _element("product", "8716867000030")
        yield _element("objectAggregation", "A03")
        yield _element("curveType", "A01")
        yield _coded("area_Domain.mRID", area_id(area.name))
        yield _coded("marketParticipant.mRID", party_id(brp))
        yield _element("measurement_Unit.name", "MWH")
        yield from _currency(area)
        yield from _periods(area, series, _account_point)
        yield "</TimeSeries>"
    yield f"</{root}>"


def _price_point(category: str) -> Callable[[int], str]:
    return lambda micros: (
        f"<imbalance_Price.amount>{price_text(micros)}</imbalance_Price.amount>"
        f"<imbalance_Price.category>{category}</imbalance_Price.category>"
    )


def _account_point(wh: int, price_micros: int, amount_cents: int, fees_cents: int) -> str:
    """`price.amount` is the period's money. The schema has no element for a price per MWh, or for fees."""
    remark = f"price {price_text(price_micros)}, fees {money_text(fees_cents)}"
    return (
        f"<in_Quantity.quantity>{mwh_text(max(wh, 0))}</in_Quantity.quantity>"
        f"<out_Quantity.quantity>{mwh_text(max(-wh, 0))}</out_Quantity.quantity>"
        f"<price.amount>{money_text(amount_cents)}</price.amount>"
        f"<Reason><code>A95</code><text>{remark}</text></Reason>"
    )


def _periods(area: Area, series: Ints, point: Callable[..., str]) -> Iterator[str]:
    """A Period for each local day, and a new one after each gap."""
    calendar = area.calendar

    def stretch(numbered: tuple[int, list[int]]) -> tuple[object, ...]:
        position, (start, *_) = numbered
        return (
            calendar.number(start) - position,
            calendar.seconds_at(start),
            local_time(start, area.clock.zone).date(),
        )

    for _, numbered in groupby(enumerate(series.tolist()), stretch):
        rows = [row for _, row in numbered]
        yield "<Period>"
        yield _interval("timeInterval", rows[0][0], calendar.end_of(rows[-1][0]))
        yield _element("resolution", f"PT{calendar.minutes_at(rows[0][0])}M")
        for position, row in enumerate(rows, 1):
            yield f"<Point><position>{position}</position>{point(*row[1:])}</Point>"
        yield "</Period>"


def _head(root: str, schema: str, names: Mapping[str, str], series: list[Ints]) -> Iterator[str]:
    """The id is a digest of the content, so other figures make another document."""
    about = json.dumps(names, ensure_ascii=False).replace("--", r"-\u002d")  # no comment may hold two hyphens
    digest = hashlib.sha256(about.encode())
    for each in series:
        digest.update(each.astype("<i8").tobytes())
    yield f"{OPENING}{about} -->"
    yield f'<{root} xmlns="{_NAMESPACE}{schema}">'
    yield _element("mRID", digest.hexdigest()[:32])
    yield _element("revisionNumber", "1")


def _parties(area: Area, receiver: str, role: str, end: int) -> Iterator[str]:
    yield _coded("sender_MarketParticipant.mRID", _operator(area))
    yield _element("sender_MarketParticipant.marketRole.type", "A05")
    yield _coded("receiver_MarketParticipant.mRID", receiver)
    yield _element("receiver_MarketParticipant.marketRole.type", role)
    yield _element("createdDateTime", utc_text(end))  # the real time would make the bytes differ from run to run


def _operator(area: Area) -> str:
    """A market does not name its operator, so the area stands for it."""
    return party_id(area_id(area.name))


def _currency(area: Area) -> list[str]:
    return [_element("currency_Unit.name", area.currency)] if area.currency in _CURRENCIES.split() else []


def _interval(tag: str, start: int, end: int) -> str:
    return f"<{tag}><start>{utc_text(start)[:16]}Z</start><end>{utc_text(end)[:16]}Z</end></{tag}>"


def _coded(tag: str, code: str) -> str:
    return f'<{tag} codingScheme="{coding_scheme(code)}">{escape(code, quote=False)}</{tag}>'


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text, quote=False)}</{tag}>"
