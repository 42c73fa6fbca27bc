"""Each quick way of taking messages is held to the plain one."""

import json
import random
from collections import Counter

import numpy as np
import pytest

from gridsettle.live.broken_messages import gist_of
from gridsettle.live.engine import Stretch
from gridsettle.live.handlers import meters, plain_readings, readings
from gridsettle.live.handlers.plain_meters import meter_gists
from gridsettle.live.handlers.whole_numbers import whole_numbers
from gridsettle.live.intake import Intake
from gridsettle.model.periods import moment_of, utc_text
from gridsettle.settle.metering import Metered
from tests.live.conftest import START
from tests.rigs.live import Live
from tests.rigs.random_market import MARKET

HOUR = 3600
# The store's day ends four hours later.
EVENING = moment_of("2025-10-24T18:00:00Z")
STORED = {
    "meters": "*",
    "meter_steps": "*",
    "readings": "day, meter, runs, wh",
    "unassigned": "*",
    "metered": "*",
}


def outcome(live):
    def rows(table):
        some = " WHERE meters <> 0 OR wh <> 0" * (table == "metered") + " WHERE change <> 0" * (
            table == "meter_steps"
        )
        return sorted(live.store.read(lambda tx: tx.rows(f"SELECT {STORED[table]} FROM {table}{some}")))

    rejected = sorted((each["place"], each["reason"], each["positions"]) for each in live.published("rejected"))
    return {table: rows(table) for table in STORED} | {"rejected": rejected}


def written(chance, fields):
    text = json.dumps({name: value for name, value in fields.items() if value is not ...}, ensure_ascii=False)
    twice = text[:-1] + f', "meter": "{chance.choice(["twice", "a"])}"}}'
    return chance.choice(
        [text] * 20 + [twice, '\0\0\0\1"' + text, text.replace("ø", "\\u00f8"), text[1:]]
    ).encode()


def register(chance):
    rows = []
    for number in range(1, 40):
        row = {"meter": f"m{number}", "area": ["EAST", "WEST"][number % 2], "brp": chance.choice("ab")}
        row["kind"] = chance.choice(["production", "consumption"])
        rows += chance.choice(
            [[row]] * 5
            + [
                [row | {"valid_to": utc_text(EVENING + HOUR)}],
                [row, row | {"brp": "c", "valid_from": utc_text(EVENING + chance.choice([2, 4]) * HOUR)}],
                [row, row | {"area": "WEST", "valid_from": utc_text(EVENING + 4 * HOUR)}],
                [row | {"kind": "loss", "grid_area": "g"}],
                [row | {"kind": "exchange", "brp": "", "from_grid_area": "g", "to_grid_area": "h"}],
            ]
        )
    return rows


def runs(chance, count):
    for _ in range(count):
        number = chance.randrange(40)
        minutes = chance.choice([[15, 60][number % 2]] * 30 + [5, 30])
        length = chance.choice([120 // minutes] * 30 + [1, 7])
        yield {
            "meter": f"m{number}",
            "start": utc_text(
                EVENING + chance.choice([-1, 1, 3, 5] * 10 + [0]) * HOUR + chance.choice([0] * 50 + [300])
            ),
            "minutes": minutes,
            "wh": [
                chance.choice([chance.randrange(-99, 10 ** chance.randrange(12))] * 90 + [None])
                for _ in range(length)
            ],
            "version": chance.randrange(12),
            "quality": chance.choice(["measured", "estimated"]),
        }


@pytest.mark.parametrize("seed", range(6))
def test_whole_runs_are_stored_and_summed_as_value_by_value(seed, store_url, url, market_file, monkeypatch):
    chance, seen = random.Random(seed), Counter()
    market_file.write_text(MARKET % [15, 60][seed % 2])
    rows, batches = register(chance), [list(runs(chance, count)) for count in (80, 1, 30, 30, 80, 30, 1, 30, 30)]
    batches.append(batches[0])

    def taken(url):
        with Live(url, market_file) as live:
            live.take("meters", *rows)
            for batch in batches:
                live.take("readings", *batch)
            return outcome(live)

    def counted(*arguments, sums=readings.whole_run_sums):
        whole, metered = sums(*arguments)
        seen.update(whole=int(whole.sum()), ousted=int((metered.meters < 0).sum()))
        return whole, metered

    monkeypatch.setattr(readings, "whole_run_sums", counted)
    monkeypatch.setattr(readings, "_VALUES_AT_ONCE", [300, 1 << 19][seed % 3 > 0])
    monkeypatch.setattr(readings, "_PARTS_A_LOOK_UP", 3)
    monkeypatch.setattr("gridsettle.store.readings._MANY_BLOCKS", 1)
    quick = taken(store_url)
    monkeypatch.undo()
    monkeypatch.setattr(readings, "whole_run_sums", lambda *given: (np.zeros(given[-1], bool), Metered.joined([])))
    assert quick == taken(url + "-plain")
    assert min(seen["whole"], seen["ousted"]) > 0


@pytest.mark.parametrize("seed", range(3))
def test_meters_in_bulk_are_taken_and_refused_as_by_the_model(seed, store_url, url, market_file, monkeypatch):
    chance, asked = random.Random(seed), []
    market_file.write_text(MARKET % 60)
    choices = {
        "area": (["EAST", "WEST"], ["NOWHERE", " EAST", "", 5, ...]),
        "brp": (["a", "sø"], ["", None, ..., " a", 'a"b', "5.7E+17", 7]),
        "kind": (["production", "consumption"], ["Production", "exchange", "loss", "wind", ...]),
        "valid_from": ([..., "2025-10-24T20:00"], ["", None, "2025-10-26T02:30", "2025-10-24T20:00Z", "soon"]),
        "valid_to": ([...], ["2025-10-24T19:00Z", "2026-01-01", None]),
        "version": ([..., 2], [0, 1, True, -1, 2.0, "2", None, 10**30]),
        "withdrawn": ([...], [True, False, 1, "yes", None]),
        "member": ([...], ["x", ""]),
        "grid_area": ([..., "g"], ["\x1f"]),
        "from_grid_area": ([...], ["g"]),
        "to_grid_area": ([...], ["h"]),
        "suplier": ([...], ["s", None]),
    }

    def message():
        meter = chance.choice(
            [f"m{chance.randrange(600)}"] * 30 + [" m1", "ø", "e\u0301", "", "x" * 129, "1.2E+17", 5]
        )
        drawn = {name: chance.choice(among[chance.random() < 0.04]) for name, among in choices.items()}
        return written(chance, {"meter": meter} | drawn)

    stored, batches = list(runs(chance, 50)), [[message() for _ in range(count)] for count in (700, 1, 300)]

    def taken(url):
        with Live(url, market_file) as live:
            live.take("readings", *stored)
            for batch in batches:
                live.take("meters", *batch)
            return outcome(live)

    fact = Intake.fact
    monkeypatch.setattr(Intake, "fact", lambda intake, index: asked.append(index) or fact(intake, index))
    monkeypatch.setattr(meters, "_METERS_AT_ONCE", 100)
    quick = taken(store_url)
    assert len(asked) < 600
    monkeypatch.undo()

    def one_by_one(intake):
        gists = [gist_of(intake.tx, intake.market, "meters", payload) for payload in intake.delivery.payloads]
        assert meter_gists(intake) == gists
        return intake.facts()

    monkeypatch.setattr(meters, "meter_rows", one_by_one)
    assert quick == taken(url + "-plain")


def test_whole_numbers_are_read_as_json_reads_them():
    chance = random.Random(1)
    odd = [[], None, "1;2", "7", 1.5, 1e30, True, {}, {"n": 1}, [[1]], [1, [2]], [[]], [False], ["null"], 2**63]

    def number():
        return chance.randrange(-(size := 10 ** chance.randrange(19)), size)

    for _ in range(500):
        values = [
            chance.choice(
                [number(), [chance.choice([number(), number(), None]) for _ in range(chance.randint(1, 4))]]
            )
            for _ in range(chance.randrange(5))
        ]
        texts = [json.dumps(value, indent=chance.choice([None, 1])).encode() for value in values]
        lists = [value if isinstance(value, list) else [value] for value in values]
        length, numbers, null = whole_numbers(texts)
        assert length.tolist() == list(map(len, lists))
        assert np.where(null, None, numbers).tolist() == [each for own in lists for each in own]
        texts.insert(chance.randint(0, len(texts)), json.dumps(chance.choice(odd)).encode())
        assert whole_numbers(texts) is None


@pytest.mark.parametrize("seed", range(4))
def test_stretches_that_were_parsed_beforehand_give_the_same(seed, url, market_file, monkeypatch):
    chance = random.Random(seed)
    market_file.write_text(MARKET % 15)
    rows, payloads = register(chance), [written(chance, run) for run in runs(chance, 200)]
    payloads[150] = json.dumps({"area": "EAST", "complete_until": START}).encode()
    # Some are handed in twice, in whole or in part.
    batches = [[(0, 10)], [(0, 10), (10, 40), (40, 41)], [(30, 90), (90, 120)], [(160, 200), (120, 160)]]

    def taken(url, prepare):
        with Live(url, market_file) as live:
            live.take("meters", *rows)
            stretches = ([Stretch("t", 0, a, b, range(a, b), payloads[a:b]) for a, b in each] for each in batches)
            assert (
                sum(live.engine.take_stretches("readings", [*map(prepare, each)]).messages for each in stretches)
                == 200
            )
            return outcome(live), live.store.read(lambda tx: tx.rows("SELECT * FROM marks"))

    plain = taken(url, lambda stretch: stretch)
    monkeypatch.setattr(plain_readings, "_MESSAGES_AT_ONCE", 7)
    assert taken(url + "-parsed", Stretch.with_readings_parsed) == plain
