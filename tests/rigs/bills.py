"""A small market of one BRP's own, around the night on which Copenhagen's clocks go back."""

import csv
import json
import random
from decimal import Decimal

from gridsettle.model.periods import moment_of, utc_text
from tests.rigs.live import invoke

LONG_DAY = moment_of("2025-10-25T22:00:00Z")
QUARTER = 900
PARTS = ("volume", "price", "fee", "rounding")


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


def write_statement(path, records, columns=None, **dialect):
    """Rows of settlements.csv, or some of their columns."""
    columns = columns or list(records[0])
    return write_rows(path, [columns, *([record[name] for name in columns] for record in records)], **dialect)


def reconciled(ours, statement, *options):
    """The JSON answer, after checking what must hold of every one."""
    done = invoke("reconcile", ours, "--statement", statement, "--json", *options)
    assert done.exit_code in (0, 3), done.output
    answer = json.loads(done.stdout)
    assert answer["agrees"] == (done.exit_code == 0) == (not answer["differences"])
    for each in (answer["total"], *answer["differences"]):
        assert sum(Decimal(each[part]) for part in PARTS) == Decimal(each["difference"])
    sizes = [abs(Decimal(each["difference"])) for each in answer["differences"]]
    assert sizes == sorted(sizes, reverse=True)
    return answer


def refusal(ours, statement, *options):
    done = invoke("reconcile", ours, "--statement", statement, *options)
    assert (done.exit_code, done.stdout) == (2, ""), done.output
    return done.stderr
