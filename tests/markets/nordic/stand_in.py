"""A stand-in for eSett's Open Data."""

from decimal import Decimal
from zoneinfo import ZoneInfo

from tests.rigs.stand_in import HOUR, QUARTER, Reply, StandIn, as_json, at, price_at, require, stamp, time_in

CODES = {"10YFI_1________U": "FI", "10YNO_1________2": "NO1", "10Y1001A1001A46L": "SE3", "10YDK-2--------M": "DK2"}
PRICES = ("imblSalesPrice", "imblPurchasePrice", "upRegPrice", "downRegPrice")
SPOT = Decimal("40.5")


class Esett(StandIn):
    """`rows[start]` has the figures of every area."""

    name = "ESETT"

    def __init__(self, starts):
        super().__init__()
        self.rows = {start: short_at(price_at(start, 2)) for start in starts}

    def prices(self):
        return {start: row["imblSalesPrice"] for start, row in self.rows.items()}

    def answer(self, path, query, headers):
        require(path == "/EXP14/Prices", Reply(404))
        require(query.keys() == {"start", "end", "mba"} and query["mba"] in CODES, _violation("mba"))
        since, until = (time_in(query[end], "%Y-%m-%dT%H:%M:%S.000Z", _violation(end)) for end in ("start", "end"))
        require((until - since) / QUARTER <= 100_000, _violation("rowLimit"))
        rows = [
            {"timestamp": f"{start.astimezone(ZoneInfo('CET')):%Y-%m-%dT%H:%M:%S}", "timestampUTC": stamp(start)}
            | {"mba": CODES[query["mba"]], **row, "valueOfAvoidedActivation": None}
            for start, row in sorted(self.rows.items())
            if since <= start and start + (HOUR if start < at("2023-05-21T22:00Z") else QUARTER) <= until
        ]
        return Reply(200, as_json(rows)) if rows else Reply(204)


def short_at(price):
    figures = {"mainDirRegPowerPerMBA": Decimal("1.0"), "imblSpotDifferencePrice": price - SPOT}
    return dict.fromkeys(PRICES, price) | {"downRegPrice": SPOT} | figures


def all_zero(above_spot):
    zeros = dict.fromkeys((*PRICES, "mainDirRegPowerPerMBA"), Decimal("0.0"))
    return zeros | {"imblSpotDifferencePrice": above_spot}


def _violation(field):
    return Reply(400, as_json({"violations": [{"field": field, "message": "is not valid"}]}))
