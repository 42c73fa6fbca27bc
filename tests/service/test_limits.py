"""Past a limit comes a refusal; at the limits, memory and periods stay bounded."""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from gridsettle.model import limits
from tests.rigs.live import Live
from tests.rigs.machine import CHECKOUT, require

START = "2025-01-01T00:00:00Z"
GOOD = {
    "meters": {"meter": "m", "area": "A", "brp": "alder", "kind": "production"},
    "readings": {"meter": "m", "start": START, "wh": 1},
    "schedules": {"area": "A", "brp": "alder", "kind": "trade", "start": START, "wh": 1},
    "activations": {"area": "A", "bid": "b", "direction": "up", "start": START, "wh": 1, "price": 1},
    "market_data": {"area": "A", "series": "day_ahead_price", "start": START, "value": 1},
}
TIMED = [table for table in GOOD if table != "meters"]
NOW = datetime(2026, 2, 1, tzinfo=UTC)
HORIZON = NOW + timedelta(limits.FUTURE_DAYS)
# A table and a field, the last value that is taken, and the first that is not.
EDGES = [
    ("readings", "wh", [1] * limits.VALUES_PER_MESSAGE, [1] * (limits.VALUES_PER_MESSAGE + 1)),
    ("readings", "wh", "1." + "0" * (limits.NUMBER_CHARACTERS - 2), "1." + "0" * (limits.NUMBER_CHARACTERS - 1)),
    ("activations", "minutes", limits.ACTIVATION_MINUTES, limits.ACTIVATION_MINUTES + 1),
    ("activations", "price", -limits.PRICE, -limits.PRICE - 1),
    ("market_data", "value", limits.SERIES_VALUE, limits.SERIES_VALUE + 1),
    ("market_data", "value", f"1e-{limits.SERIES_DECIMALS}", f"1e-{limits.SERIES_DECIMALS + 1}"),
    ("market_data", "value", "1e9", "1e999999999"),
    *((table, "version", limits.VERSION, limits.VERSION + 1) for table in GOOD),
    *((table, "wh", limits.ENERGY_WH, limits.ENERGY_WH + 1) for table in TIMED[:3]),
    *((table, "minutes", limits.FACT_MINUTES, limits.FACT_MINUTES + 1) for table in ("readings", "schedules")),
    *(
        (table, name, "x" * limits.ID_CHARACTERS, "x" * (limits.ID_CHARACTERS + 1))
        for table, name in zip(GOOD, ("member", "meter", "brp", "bid", "series"), strict=True)
    ),
    *((table, "start", (HORIZON - timedelta(minutes=15)).isoformat(), HORIZON.isoformat()) for table in TIMED),
    *((table, "start", "1990-01-01T00:00Z", "1989-12-31T23:45Z") for table in TIMED),
]
MEMORY_CAP_MIB = 400


def opened(folder):
    (market := folder / "market.toml").write_text('[areas.A]\ntimezone = "Europe/Oslo"\nrules = "one-price"\n')
    return Live(f"sqlite:///{folder}/store.db", market, now_ms=lambda: int(NOW.timestamp()) * 1000)


@pytest.fixture
def live(tmp_path):
    with opened(tmp_path) as live:
        yield live


@pytest.mark.parametrize(("table", "name", "last", "beyond"), EDGES, ids=[f"{e[0]}-{e[1]}" for e in EDGES])
def test_the_limit_itself_is_taken_and_one_more_is_not(live, table, name, last, beyond):
    live.take(table, GOOD[table] | {name: beyond}, GOOD[table] | {name: last})
    assert [(m["place"], m["reason"].split(":")[0]) for m in live.published("rejected")] == [("message 0", name)]


@pytest.mark.parametrize("table", GOOD)
def test_a_message_past_the_size_limit_is_refused_and_kept_cut(live, table):
    live.take(table, *(json.dumps(GOOD[table]).encode().ljust(limits.MESSAGE_BYTES + more) for more in (1, 0)))
    (rejected,) = live.published("rejected")
    assert (rejected["place"], rejected["truncated"]) == ("message 0", True)
    assert f"the limit is {limits.MESSAGE_BYTES:,}" in rejected["reason"]


def test_the_years_1900_and_9999_make_no_periods(live):
    times = ("0001-01-01T00:00+14:00", "1900-01-01", "9999-12-31T23:45", "9999-12-31T23:59:59-12:00")
    for table in TIMED:
        assert live.take(table, *(GOOD[table] | {"start": time} for time in times)).rejected[table] == len(times)
    live.take("readings", GOOD["readings"])
    live.take("market_data", GOOD["market_data"])
    # Registers write these years for an open end.
    for version, (since, until) in enumerate([times[1:3], times[::3]]):
        row = GOOD["meters"] | {"valid_from": since, "valid_to": until, "version": version}
        assert not live.take("meters", row).rejected
    assert live.take("meters", GOOD["meters"] | {"valid_from": times[2], "valid_to": times[1]}).rejected
    live.settle()
    assert [(m["start"], m["imbalance_mwh"]) for m in live.published("settlements")] == [(START, "0.000001")]


def take_extremes(folder, shape):
    """Runs in a process of its own, and prints the number of periods and its peak memory in KiB."""
    year, reading = {"minutes": limits.FACT_MINUTES}, GOOD["readings"]
    meters = 100 if shape == "years" else 1
    readings = {
        "years": (reading | year | {"meter": f"m{n}", "wh": limits.ENERGY_WH} for n in range(meters)),
        "versions": (reading | {"meter": "m0", "wh": [n] * 96, "version": n} for n in range(5000)),
    }[shape]
    with opened(folder) as live:
        live.take("meters", *(GOOD["meters"] | {"meter": f"m{n}"} for n in range(meters)))
        assert not live.take("readings", *readings).rejected
        live.settle()
        ((periods,),) = live.store.read(lambda tx: tx.rows("SELECT count(*) FROM periods"))
    # getrusage would report the peak of the parent, if that was higher.
    with Path("/proc/self/status").open() as status:
        print(periods, *(line.split()[1] for line in status if line.startswith("VmHWM")))


@pytest.mark.parametrize(("shape", "periods"), [("years", limits.FACT_MINUTES // 15), ("versions", 96)])
@pytest.mark.slow
def test_a_batch_of_legal_extremes_stays_under_the_memory_cap(shape, periods, tmp_path):
    require(sys.platform == "linux", "peak memory is read from /proc")
    program = f"import pathlib, sys, {__name__} as t; t.take_extremes(pathlib.Path(sys.argv[1]), sys.argv[2])"
    done = subprocess.run(
        [sys.executable, "-c", program, tmp_path, shape], cwd=CHECKOUT, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    made, peak_kib = map(int, done.stdout.split())
    print(f"peak: {peak_kib // 1024} MiB")
    assert made == periods
    assert peak_kib < MEMORY_CAP_MIB * 1024
