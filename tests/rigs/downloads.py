"""What gridsettle makes of an operator's file, and the answers that were worked out for the public ones."""

import json
from collections import defaultdict
from decimal import Decimal

import pandas as pd

from gridsettle.readers.sources import Sources
from tests.rigs.documents import rows_of
from tests.rigs.live import invoke

# Not in the tables: a second auction, a plan of consumption, and a volume without its sign.
LEFT_OUT = ("seq=2", "bt=A04", "Total Imbalance")


def written(folder, text):
    (folder / "download").write_text(text)
    return folder / "download"


def series(path, name):
    rows = [row for sheet in Sources([path]).sheets() for row in sheet.cells.to_pylist()]
    return {
        str(row["start"])[:16].replace(" ", "T"): Decimal(row["value"]) for row in rows if row["series"] == name
    }


def outcome(results):
    """The direction and the short price of the one period, or what it lacks."""
    if len(results.waiting):
        return results.waiting["lacks"].item()
    direction = results.prices["direction"].item()
    return None if pd.isna(direction) else direction, results.prices["price_short"].item()


def verified(*arguments):
    """What `verify` says of the one area."""
    (area,) = json.loads(invoke("verify", "--json", *arguments).stdout)["areas"]
    return area


def counts(area):
    return area["matched"], area["compared"]


def totals(out, is_split_by_sign):
    """For each series: the count, the first and last start, and the sum, in MWh for energy."""
    groups = defaultdict(list)
    for row in (row for path in out.iterdir() for row in rows_of(path)):
        number = Decimal(row.get("value") or row["mwh"])
        if row.get("series") == "system_imbalance_mw":
            number = number * int(row["minutes"]) / 60
        name = row.get("series") or row.get("bid") or row["meter"]
        groups[name, is_split_by_sign and number < 0].append((row["start"][:16] + "Z", number))
    return [(len(g), min(g)[0], max(g)[0], abs(sum(number for _, number in g))) for g in groups.values()]


def expected(answer):
    """A meter's days are one series to us."""
    merged = {}
    for n, series in enumerate(answer["series"]):
        if series["intervals"] and not any(mark in series["series"] for mark in LEFT_OUT):
            as_energy = series["unit"] == "MAW"
            total = abs(Decimal(series["mwh" if as_energy else "sum"])) / (1000 if series["unit"] == "KWH" else 1)
            key = series["series"] if "metering" in answer["file"] else n
            count, first, _, before = merged.get(key, (0, series["first"], "", 0))
            merged[key] = count + series["intervals"], first, series["last"], before + total
    return list(merged.values())


def assert_answers(shared, scratch, start, refused):
    """Of the files whose path has this start. `refused` has a message for a part of each refused file's name."""
    folder = shared / "data/formats"
    answers = [
        each for each in json.loads((folder / "answers.json").read_text()) if each["file"].startswith(start)
    ]
    assert answers
    for n, answer in enumerate(answers):
        result = invoke("convert", folder / answer["file"], "--out", out := scratch / str(n))
        if message := next((text for name, text in refused.items() if name in answer["file"]), None):
            assert (result.exit_code, message in result.output) == (2, True), result.output
            continue
        assert result.exit_code == 0, result.output
        found = totals(out, "A86" in answer["file"])
        for each in expected(answer):
            found.remove(each)
        # Nord Pool's one imbalance price is two series, and shows the direction.
        assert len(found) == 2 * ("BalanceMarket" in answer["file"]), answer["file"]
