"""A stand-in for Energinet's Energi Data Service."""

import json
from datetime import UTC
from decimal import Decimal
from zoneinfo import ZoneInfo

from tests.rigs.documents import rows_of
from tests.rigs.stand_in import Reply, StandIn, as_json, at, price_at, require, time_in

DANISH = ZoneInfo("Europe/Copenhagen")
COLUMNS = {"ImbalancePrice": "TimeUTC", "RegulatingBalancePowerdata": "HourUTC", "Elspotprices": "HourUTC"}
LATE = ("ImbalancePriceEUR", "mFRRMarginalPriceUpEUR", "mFRRMarginalPriceDownEUR")


class Energinet(StandIn):
    """`rows[dataset][area, start]` has a row's figures."""

    name = "ENERGINET"
    too_many = Reply(429, '{ "statusCode": 429, "message": "Rate limit is exceeded. Try again in 1 seconds." }')

    def __init__(self, starts=(), areas=("DK1", "DK2")):
        super().__init__()
        self.rows = {name: {} for name in COLUMNS}
        self.quarters = self.rows["ImbalancePrice"]
        for area in areas:
            self.quarters |= {(area, start): short_at(price_at(start, 2) + (area == "DK2")) for start in starts}

    def prices(self, area="DK1"):
        found = ((key, row["ImbalancePriceEUR"]) for key, row in self.quarters.items())
        return {start: price for (name, start), price in found if name == area and price is not None}

    def answer(self, path, query, headers):
        name = path.removeprefix("/dataset/")
        require(name in COLUMNS, Reply(404, f"dataset not found {name}"))
        known = {"start", "end", "timezone", "filter", "sort", "offset", "limit"}
        require(query.keys() <= known, Reply(400, "Invalid parameter"))
        column, zone = COLUMNS[name], UTC if query.get("timezone") == "UTC" else DANISH
        require(query.get("sort", f"{column} asc").split()[0] == column, Reply(400, "Invalid column"))
        since, until = (
            time_in(query.get(end), "%Y-%m-%dT%H:%M", Reply(400, f"Invalid datetime format for [{end}]")).replace(
                tzinfo=zone
            )
            for end in ("start", "end")
        )
        only = json.loads(query.get("filter", "{}"))
        require(only.keys() <= {"PriceArea"}, Reply(400, "Invalid column"))
        records = [
            {column: f"{start:%Y-%m-%dT%H:%M:%S}", "PriceArea": area}
            | {column.replace("UTC", "DK"): f"{start.astimezone(DANISH):%Y-%m-%dT%H:%M:%S}"}
            | row
            for (area, start), row in sorted(self.rows[name].items(), key=lambda item: item[0][1])
            if since <= start < until and area in only.get("PriceArea", [area])
        ]
        records = records[:: 1 if query.get("sort", "").endswith(" asc") else -1][int(query.get("offset", 0)) :]
        records = records[: int(query.get("limit", 100)) or None]
        return Reply(200, as_json({"total": len(records), "dataset": name, "records": records}))


def short_at(price):
    """A row in which the system is short, and mFRR sets the price."""
    unused = ("aFRRUpMW", "aFRRVWAUpEUR", "aFRRDownMW", "aFRRVWADownEUR")
    return dict.fromkeys(unused, Decimal(0)) | {
        "ImbalancePriceEUR": price,
        "SpotPriceEUR": Decimal(50),
        "DominatingDirection": 1,
        "mFRRMarginalPriceUpEUR": price,
        "mFRRMarginalPriceDownEUR": Decimal(50),
    }


def half_published(row):
    return row | dict.fromkeys(LATE)


def rows_in(download):
    """Of a CSV file of ImbalancePrice."""
    return {
        (row.pop("PriceArea"), at(row.pop("TimeUTC") + "Z")): {
            name: Decimal(text) if text else None for name, text in row.items() if name not in ("TimeDK",)
        }
        for row in rows_of(download)
    }
