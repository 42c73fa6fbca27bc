"""A stand-in for Elia's Open Data."""

import re
from decimal import Decimal

from tests.rigs.stand_in import Reply, StandIn, as_json, price_at, require, time_in

MALFORMED = Reply(400, '{"error_code":"ODSQLError","message":"ODSQL query is malformed"}')


class Elia(StandIn):
    """`prices[dataset][start]` is a row's price. `minutes` are the rows of ods161, the newest first."""

    name = "ELIA"
    too_many = Reply(429, '{"errorcode":10002,"limit_time_unit":"day","call_limit":1,"error":"Too many requests"}')

    def __init__(self, **starts):
        super().__init__()
        datasets = dict.fromkeys(("ods047", "ods134", "ods162"), ()) | starts
        self.minutes = []
        self.prices = {name: {start: price_at(start, 3) for start in own} for name, own in datasets.items()}

    def answer(self, path, query, headers):
        if path == "/api/explore/v2.1/catalog/datasets/ods161/records":
            require(query.get("order_by") == "datetime desc" and int(query.get("limit", 10)) <= 100, MALFORMED)
            results = self.minutes[: int(query.get("limit", 10))]
            return Reply(200, as_json({"total_count": len(self.minutes), "results": results}))
        route = re.fullmatch(r"/api/explore/v2\.1/catalog/datasets/(\w+)/exports/json", path)
        require(route and route[1] in self.prices, Reply(404, '{"error_code":"NotFoundResource"}'))
        where = re.fullmatch(r'datetime >= "(.+)" and datetime < "(.+)"', query.get("where", ""))
        require(where and query.keys() == {"where", "order_by"} and query["order_by"] == "datetime asc", MALFORMED)
        since, until = (time_in(text, "%Y-%m-%dT%H:%M:%S.000Z", MALFORMED) for text in where.groups())
        names = (
            ("positiveimbalanceprice", "negativeimbalanceprice") if route[1] == "ods047" else ("imbalanceprice",)
        )
        rows = [
            {"datetime": start.isoformat(), "resolutioncode": "PT15M", "qualitystatus": "NotValidated"}
            | {
                "systemimbalance": Decimal("-12.5"),
                "marginalincrementalprice": price,
                "marginaldecrementalprice": 0,
            }
            | dict.fromkeys(names, price)
            for start, price in sorted(self.prices[route[1]].items())
            if since <= start < until
        ]
        return Reply(200, as_json(rows))
