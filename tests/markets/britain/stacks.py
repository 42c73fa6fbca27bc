"""Stacks of our own making, in the layout of Elexon's replies."""

import json
from decimal import Decimal
from itertools import count

START = "2025-03-03T10:00:00Z"
RESULTS = ("repricedIndicator", "finalPrice", "tlmAdjustedVolume", "tlmAdjustedCost")
STAGES = {"de_minimis": "dmat", "arbitrage": "arbitrage", "niv": "niv", "par": "par"}
MARKET = '[areas.GB]\nrules = "britain-2015"\n'

_numbers = count(1)


def action(unit, mwh, price, **fields):
    """An accepted bid or offer. With `bidOfferPairId=None` it is an adjustment action."""
    number = next(_numbers)
    usual = {"startTime": START, "createdDateTime": "2025-03-03T10:45:00Z", "sequenceNumber": number, "id": unit}
    usual |= {"acceptanceId": number, "bidOfferPairId": 1, "cadlFlag": False, "soFlag": False}
    usual |= {"storProviderFlag": False, "reserveScarcityPrice": 0, "originalPrice": price, "volume": mwh}
    return usual | {"transmissionLossMultiplier": 1} | fields


def saved(path, rows):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps({"metadata": {"datasets": ["ISPSTACK"]}, "data": rows}, indent=1))
    return path


def index(*traded):
    """Pairs of a price and a volume, each a provider's."""
    return [
        {"startTime": START, "dataProvider": f"MIDP{n}", "price": price, "volume": volume}
        for n, (price, volume) in enumerate(traded)
    ]


def system_prices(price=1, **fields):
    usual = {"startTime": START, "systemBuyPrice": price, "systemSellPrice": price}
    return [usual | {"buyPriceAdjustment": 0, "sellPriceAdjustment": 0} | fields]


def without_results(shared, folder):
    """The real stacks, less all that Elexon worked out, in a market folder. Returns the rows as they were."""
    text = (shared / "data/markets/gb/stack.json").read_text()
    dropped = {*RESULTS, *(f"{stage}AdjustedVolume" for stage in STAGES.values())}
    saved(
        folder / "stack.json",
        [{k: v for k, v in row.items() if k not in dropped} for row in json.loads(text)["data"]],
    )
    (folder / "market.toml").write_text(MARKET)
    return json.loads(text, parse_float=Decimal)["data"]
