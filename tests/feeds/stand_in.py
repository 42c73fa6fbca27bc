"""A stand-in for ENTSO-E's Transparency Platform. It has one area, the Netherlands."""

import io
import zipfile
from decimal import Decimal
from itertools import groupby
from zoneinfo import ZoneInfo

from tests.rigs.stand_in import DAY, QUARTER, Reply, StandIn, price_at, require, time_in

TOKEN, NL, ZONE = "5ecre7-70ken-0f-a-7es7", "10YNL----------L", ZoneInfo("Europe/Amsterdam")
UNAUTHORIZED = "<html><body><h1>Error</h1>Unauthorized. Missing or invalid security token</body></html>"
UNITS = "<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
PARAMETERS = {
    "A85": {"controlArea_Domain": NL},
    "A86": {"controlArea_Domain": NL},
    "A44": {"in_Domain": NL, "out_Domain": NL, "contract_MarketAgreement.type": "A01"},
}


class Entsoe(StandIn):
    """A short BRP pays `prices`, and a long one gets 1 less. A85 gives at most `most_days`, without a word."""

    name = "ENTSOE"

    def __init__(self, starts):
        super().__init__()
        self.prices = {start: price_at(start) for start in starts}
        self.day_ahead = {start: Decimal(start.day) for start in starts}
        self.most_days, self.status, self.pages = 366, "A02", True

    def environment(self):
        return super().environment() | {"GRIDSETTLE_ENTSOE_TOKEN": TOKEN}

    def answer(self, path, query, headers):
        require(path == "/api", Reply(404))
        require(headers.get("SECURITY_TOKEN") == TOKEN, Reply(401, UNAUTHORIZED))
        invalid, query = _acknowledgement(400, "Input parameter does not exist or is not valid"), dict(query)
        since, until = (time_in(query.pop(f"period{end}", ""), "%Y%m%d%H%M", invalid) for end in ("Start", "End"))
        kind = query.pop("documentType", "")
        offset = int(query.pop("offset", 0)) * self.pages if kind == "A44" else 0
        require(query == PARAMETERS.get(kind) and since < until <= since + 365 * DAY, invalid)
        if kind == "A44":
            first, last = (moment.astimezone(ZONE).date() for moment in (since, until - QUARTER))
            days = [own for own in _days(self.day_ahead) if first <= own[0].astimezone(ZONE).date() <= last]
            series = [self._day_ahead(own) for own in days][offset : offset + 100]
        else:
            until = min(until, since + self.most_days * DAY)
            days = _days(start for start in self.prices if since <= start < until)
            series = [each for own in days for each in (self._prices(own) if kind == "A85" else [_volumes(own)])]
        require(series, _acknowledgement(200, "No matching data found for Data item"))
        head = f"<mRID>1</mRID><revisionNumber>1</revisionNumber><type>{kind}</type>"
        if kind == "A44":
            return Reply(200, f"<Publication_MarketDocument>{head}{''.join(series)}</Publication_MarketDocument>")
        head += f"<docStatus><value>{self.status}</value></docStatus><area_Domain.mRID>{NL}</area_Domain.mRID>"
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr(
                "001.xml", f"<Balancing_MarketDocument>{head}{''.join(series)}</Balancing_MarketDocument>"
            )
        return Reply(200, packed.getvalue())

    def _prices(self, starts):
        for category, less in (("A05", 0), ("A04", 1)):
            point = "<imbalance_Price.amount>{}</imbalance_Price.amount>"
            point += "<imbalance_Price.category>{}</imbalance_Price.category>"
            yield _series("A19", UNITS, starts, [point.format(self.prices[at] - less, category) for at in starts])

    def _day_ahead(self, starts):
        points = [f"<price.amount>{self.day_ahead[at]}</price.amount>" for at in starts]
        return _series("A62", f"<in_Domain.mRID>{NL}</in_Domain.mRID>{UNITS}", starts, points)


def _volumes(starts):
    head = "<flowDirection.direction>A02</flowDirection.direction>"
    head += "<quantity_Measure_Unit.name>MWH</quantity_Measure_Unit.name>"
    return _series("A19", head, starts, ["<quantity>25</quantity>"] * len(starts))


def _series(business, head, starts, points):
    """Curve A03 leaves out a point that repeats the one before."""
    given = (
        f"<Point><position>{n + 1}</position>{p}</Point>" for n, p in enumerate(points) if points[n - 1 : n] != [p]
    )
    interval = f"<start>{starts[0]:%Y-%m-%dT%H:%MZ}</start><end>{starts[-1] + QUARTER:%Y-%m-%dT%H:%MZ}</end>"
    return (
        f"<TimeSeries><mRID>1</mRID><businessType>{business}</businessType>{head}<curveType>A03</curveType><Period>"
        f"<timeInterval>{interval}</timeInterval><resolution>PT15M</resolution>{''.join(given)}</Period></TimeSeries>"
    )


def _days(starts):
    return [list(own) for _, own in groupby(sorted(starts), lambda start: start.astimezone(ZONE).date())]


def _acknowledgement(status, text):
    reason = f"<Reason><code>999</code><text>{text}</text></Reason>"
    return Reply(status, f"<Acknowledgement_MarketDocument>{reason}</Acknowledgement_MarketDocument>")
