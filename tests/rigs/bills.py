"""A small market of one BRP's own, around the night on which Copenhagen's clocks go back."""

import csv
import random

from gridsettle.model.periods import moment_of, utc_text

LONG_DAY = moment_of("2025-10-25T22:00:00Z")
QUARTER = 900


def write_rows(path, rows, **dialect):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def read_records(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write_market(folder, *, area="DK1", brps=("acme",), first=LONG_DAY, periods=100, unpriced=(), currency="EUR"):
    """Seeded trades and published prices: unequal ones, some of them negative. `unpriced` periods wait."""
    chance, starts = random.Random(7), [utc_text(first + n * QUARTER) for n in range(periods)]
    folder.mkdir(parents=True)
    (folder / "market.toml").write_text(
        f"[areas.'{area}']\ntimezone = 'Europe/Copenhagen'\ncurrency = '{currency}'\nrules = 'published'\n"
        "parameters = { imbalance_fee = 1.15 }\n",
        encoding="utf-8",
    )
    prices = [("area", "start", "series", "value")]
    for number, start in enumerate(starts):
        cents = chance.randint(-3000, 15000)
        if number not in unpriced:
            prices.append((area, start, "published_price_long", f"{cents}e-2"))
            prices.append((area, start, "published_price_short", f"{cents + chance.randint(500, 4000)}e-2"))
    trades = [(area, brp, start, "trade", chance.randint(-(10**7), 10**7)) for start in starts for brp in brps]
    write_rows(folder / "market_data.csv", prices)
    write_rows(folder / "schedules.csv", [("area", "brp", "start", "kind", "wh"), *trades])
    return folder
