"""The whole `replay` command on a year of made-up British stacks, against Python's own JSON parser."""

import json
import sys
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.replay import GRIDSETTLE, measure

BIDS, PERIODS_A_DAY, DAYS = 300, 48, 365
_PARSE = "import glob, json, sys\nfor name in glob.glob(sys.argv[1] + '/*.json'): json.load(open(name))"


def run(work: Path, runs: int, quick: bool) -> Iterator[str]:
    (folder := work / "stacks").mkdir(exist_ok=True)
    for day in (date(2025, 1, 1) + timedelta(n) for n in range(DAYS)):
        if not (path := folder / f"{day}.json").exists():
            path.write_text(json.dumps({"metadata": {"datasets": ["ISPSTACK"]}, "data": list(_day(day))}))
    (folder / "market.toml").write_text('[areas.GB]\nrules = "britain-2015"\n')
    year = (
        f"GB,2025-01-01T00:00Z,{DAYS * 1440},{series}\n"
        for series in ("market_index_price,80", "buy_price_adjustment,0")
    )
    (folder / "market_data.csv").write_text("".join(["area,start,minutes,series,value\n", *year]))
    ours = measure(work, GRIDSETTLE, "replay", folder, "--out", out := work / "stack-results")
    peer = measure(work, sys.executable, "-c", _PARSE, folder)
    if (periods := len((out / "prices.csv").read_text().splitlines()) - 1) != DAYS * PERIODS_A_DAY:
        raise AssertionError(f"only {periods} periods are priced")
    gigabytes = sum(path.stat().st_size for path in folder.iterdir()) / 1e9
    yield (
        f"{periods * BIDS:,} bids in {gigabytes:.1f} GB: {ours.seconds:.0f} s at {ours.peak_mib:,} MiB; "
        f"parsing alone {peer.seconds:.0f} s, ratio {ours.seconds / peer.seconds:.1f}"
    )


def _day(day: date) -> Iterator[dict[str, object]]:
    """With all of Elexon's fields. A third are flagged, and the two sides overlap in price."""
    random = np.random.default_rng(day.toordinal())
    for number in range(PERIODS_A_DAY):
        start = datetime(day.year, day.month, day.day, tzinfo=UTC) + timedelta(minutes=30 * number)
        period = {"settlementDate": str(day), "settlementPeriod": number + 1, "startTime": f"{start:%FT%TZ}"}
        period["createdDateTime"] = f"{start + timedelta(days=1):%FT%TZ}"
        units, signs = random.integers(0, 150, BIDS), np.where(random.random(BIDS) < random.random(), 1, -1)
        prices = (80 + signs * 40 + random.normal(0, 25, 150)[units]).round(2)
        losses = random.normal(1, 0.01, 14).round(7)[units % 14]
        columns = (units, signs, signs * random.exponential(8, BIDS), prices, losses, random.random(BIDS) < 0.3)
        for n, (unit, sign, mwh, price, loss, flagged) in enumerate(
            zip(*(c.tolist() for c in columns), strict=True)
        ):
            yield period | {
                "sequenceNumber": n + 1,
                "id": f"T_UNIT-{unit}",
                "acceptanceId": number * BIDS + n,
                "bidOfferPairId": sign,
                "cadlFlag": False,
                "soFlag": flagged,
                "storProviderFlag": False,
                "repricedIndicator": False,
                "reserveScarcityPrice": 0.0,
                "originalPrice": price,
                "volume": mwh,
                **dict.fromkeys(("dmatAdjustedVolume", "arbitrageAdjustedVolume"), mwh),
                **dict.fromkeys(
                    ("nivAdjustedVolume", "parAdjustedVolume", "tlmAdjustedVolume", "tlmAdjustedCost"), 0.0
                ),
                "finalPrice": price,
                "transmissionLossMultiplier": loss,
            }
