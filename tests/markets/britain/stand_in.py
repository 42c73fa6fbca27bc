"""A stand-in for Elexon's Insights."""

import re
from datetime import UTC, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from tests.rigs.stand_in import DAY, Reply, StandIn, as_json, price_at, require, stamp, time_in

LONDON, HALF_HOUR = ZoneInfo("Europe/London"), timedelta(minutes=30)
INVALID = Reply(400, '{"errors":{"":["The request is not valid"]}}')
TOO_LONG = Reply(400, '{"errors":{"":["The date range between From and To inclusive must not exceed 7 days"]}}')


class Elexon(StandIn):
    name = "ELEXON"

    def __init__(self, starts):
        super().__init__()
        self.prices = {start: price_at(start, 17) for start in starts}
        self.stacks, self.created = {}, {}

    def answer(self, path, query, headers):
        require(query.get("format", "json") == "json", INVALID)
        if path == "/bmrs/api/v1/balancing/pricing/market-index":
            return _reply("MID", self._index(query))
        if route := re.fullmatch("/bmrs/api/v1/balancing/settlement/stack/all/([^/]+)/([^/]+)/([^/]+)", path):
            return _reply("ISPSTACK", self._stack(*route.groups()))
        route = re.fullmatch("/bmrs/api/v1/balancing/settlement/system-prices/([^/]+)", path)
        require(route, Reply(404))
        require(query.keys() <= {"format"}, INVALID)
        day = time_in(route[1], "%Y-%m-%d", INVALID).date()
        starts = sorted(start for start in self.prices if start.astimezone(LONDON).date() == day)
        rows = [
            {"settlementDate": str(day), "settlementPeriod": number, "startTime": stamp(start)}
            | {"createdDateTime": self._created(start), "netImbalanceVolume": Decimal("344.249492314814801830")}
            | dict.fromkeys(("systemSellPrice", "systemBuyPrice"), self.prices[start])
            for number, start in enumerate(starts, 1)
        ]
        return _reply("DISEBSP", rows)

    def _stack(self, side, day, number):
        require(side in ("bid", "offer") and number.isdecimal() and 1 <= int(number) <= 50, INVALID)
        midnight = time_in(day, "%Y-%m-%d", INVALID).replace(tzinfo=LONDON).astimezone(UTC)
        start = midnight + (int(number) - 1) * HALF_HOUR
        rows = self.stacks.get(start, []) if f"{start.astimezone(LONDON):%F}" == day else []
        when = {"startTime": stamp(start), "createdDateTime": self._created(start)}
        return [row | when for row in rows if (row["volume"] > 0) == (side == "offer")]

    def _created(self, start):
        return stamp(self.created.get(start, start + DAY))

    def _index(self, query):
        require(query.keys() <= {"from", "to", "dataProviders", "format"}, INVALID)
        since, until = (time_in(query.get(end), "%Y-%m-%dT%H:%M:%SZ", INVALID) for end in ("from", "to"))
        require(until - since <= 7 * DAY, TOO_LONG)
        return [
            {"startTime": stamp(start), "dataProvider": provider, "price": figure, "volume": figure}
            for start in sorted(self.prices, reverse=True)
            for provider, figure in (("N2EXMIDP", 0), ("APXMIDP", Decimal("81.25")))
            if since <= start <= until and query.get("dataProviders", provider) == provider
        ]


def _reply(dataset, rows):
    return Reply(200, as_json({"metadata": {"datasets": [dataset]}, "data": rows}))
