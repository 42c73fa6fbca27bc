"""An area goes from 30 to 15 minutes at midnight before 2025, or the other way."""

import json
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.model.periods import moment_of
from gridsettle.model.refusal import Refusal
from tests.rigs.desk import desk_at
from tests.rigs.documents import rows_of
from tests.rigs.kafka import send
from tests.rigs.live import Live, assert_export_equals_replay, invoke, messages_of
from tests.rigs.offsets import applied
from tests.rigs.results import assert_same_bytes
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

MARKET = '[areas.FR]\ntimezone = "Europe/Paris"\nrules = "one-price"\nperiod_minutes = {}\n'.format
DATED = "{{ 2024-01-01 = {}, 2025-01-01 = {} }}".format
BEFORE, CHANGE = "2024-12-31T22:00:00Z", "2024-12-31T23:00:00Z"
METER = {"meter": "m", "area": "FR", "brp": "alder", "kind": "production"}
PRICE = {"area": "FR", "start": BEFORE, "minutes": 120, "series": "day_ahead_price", "value": 100}
FILES = {
    "meters.csv": "meter,area,brp,kind,valid_from\nm,FR,alder,production,\n"
    "n,FR,birch,consumption,2025-01-01T00:15\n",
    "readings.csv": "meter,start,minutes,mwh\n"
    + "".join(f"m,2024-12-31T{22 + n // 4}:{n % 4 * 15:02}Z,15,{n + 1}\n" for n in range(8))
    + f"n,{CHANGE},60,8\n",
    "schedules.csv": f"area,brp,kind,start,minutes,mwh\nFR,alder,trade,{BEFORE},120,-16\n",
    "activations.csv": "area,bid,start,minutes,direction,mwh,price\nFR,b,2024-12-31T22:45Z,30,up,2,150\n",
    "market_data.csv": f"area,start,minutes,series,value\nFR,{BEFORE},120,day_ahead_price,100\n",
}


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "market").mkdir()
    for name, text in (FILES | {"market.toml": MARKET(DATED(30, 15))}).items():
        (path / name).write_text(text)
    return path


def alders(results):
    own = results.settlements[results.settlements.brp == "alder"]
    return [
        (f"{start:%H:%M}", mwh, price) for start, mwh, price in own[["start", "imbalance_mwh", "price"]].to_numpy()
    ]


def test_a_replay_cuts_every_fact_at_the_borders_of_its_own_day(folder):
    with pytest.warns(UserWarning, match="'n', count for no BRP"):
        results = gridsettle.replay(folder)
    assert alders(results) == [
        ("22:00", -1, 100),
        ("22:30", 3, 150),
        ("23:00", 3, 150),
        ("23:15", 4, 100),
        ("23:30", 5, 100),
        ("23:45", 6, 100),
    ]


@pytest.mark.parametrize(
    "rows",
    [
        "start,mw\nm,2024-12-31T23:30,4\nm,2025-01-01T00:00,4\n",
        "end,mw\nm,2025-01-01T00:00,4\nm,2025-01-01T00:15,4\n",
    ],
)
def test_a_row_without_a_length_lasts_its_own_period(folder, rows):
    (folder / "readings.csv").write_text(f"meter,{rows}")
    assert list(gridsettle.replay(folder).settlements.query("production_mwh > 0").production_mwh) == [2, 1]


@pytest.mark.parametrize(("old", "new"), [(30, 15), (15, 60), (60, 5)])
def test_a_store_with_facts_beyond_the_date_settles_them_as_a_replay_does(store_url, folder, tmp_path, old, new):
    (market := folder / "market.toml").write_text(MARKET(old))
    with Live(store_url, market, now_ms=lambda: moment_of(CHANGE) * 1000) as live:
        live.take_all(messages_of(folder))
        live.settle()
        published = live.published("settlements")
    market.write_text(MARKET(DATED(old, new)))
    with Live(store_url, market) as live:
        live.settle()
        assert [each for each in live.published("settlements") if each["start"] < CHANGE] == published != []
    assert_export_equals_replay(store_url, folder, tmp_path)
    assert "0 differences" in invoke("audit", "--store", store_url).output
    assert (
        invoke("close", "--store", store_url, "--force", "--from", BEFORE, "--to", "2025-01-01T01:00").exit_code
        == 0
    )
    assert invoke("invoice", "--store", store_url, "--out", tmp_path / "invoices").exit_code == 0
    assert "0 differences" in invoke("audit", "--store", store_url).output


def test_a_period_that_waits_is_cut_anew(store_url, folder):
    (market := folder / "market.toml").write_text(MARKET(30))
    with Live(store_url, market) as live:
        live.take("meters", METER)
        live.take("readings", {"meter": "m", "start": CHANGE, "wh": 10})
        live.settle()
    market.write_text(MARKET(DATED(30, 15)))
    with Live(store_url, market) as live:
        live.take("market_data", PRICE | {"start": CHANGE, "minutes": 30})
        live.settle()
        assert [each["imbalance_mwh"] for each in live.published("settlements")] == ["0.000005"] * 2


def test_an_hours_trade_in_an_inbox_stays_an_hours_and_its_file_is_named(store_url, tmp_path, caplog):
    with desk_at(store_url, tmp_path) as desk:
        desk.start(MARKET(60))
        desk.put(
            meters=("meter,area,brp,kind", "m,FR,alder,production"),
            trades=("area,brp,kind,start,mwh", f"FR,alder,trade,{CHANGE},-8"),
        )
        desk.start(MARKET(DATED(60, 15)))
        assert "so do the rows of" in caplog.text and "trades.csv" in caplog.text.partition("so do the rows")[2]
        quarters = [f"2024-12-31T23:{15 * n:02}Z" for n in range(4)]
        desk.put(
            readings=("meter,start,mwh", *(f"m,{start},3" for start in quarters)),
            prices=(
                "area,start,series,value",
                *(f"FR,{at},day_ahead_price,{n + 1}0" for n, at in enumerate(quarters)),
            ),
        )
        assert desk.bill("--from", CHANGE, "--to", "2025-01-01T00:00Z") == {"alder": -100}


@pytest.mark.parametrize("wrong", ["30", "{ 2025-01-01 = 60 }", "{ 2025-01-09 = 60 }"])
def test_the_table_that_a_refusal_suggests_has_the_earlier_changes(store_url, folder, wrong):
    with Live(store_url, market := folder / "market.toml") as live:
        live.take_all(messages_of(folder))
        live.settle()
    market.write_text(MARKET(wrong))
    with pytest.raises(Refusal, match="date the change 2025-01-02 or later") as refused:
        Live(store_url, market)
    market.write_text(MARKET(str(refused.value).rpartition("period_minutes = ")[2]))
    with Live(store_url, market) as live:
        assert live.restated == []


def test_settled_periods_keep_their_length_even_when_told_to_restate(store_url, folder):
    (market := folder / "market.toml").write_text(MARKET(30))
    with Live(store_url, market) as live:
        live.take_all(messages_of(folder))
        live.settle()
    market.write_text(MARKET(DATED(30, 15)))
    with pytest.raises(Refusal, match=r"30-minute periods up to 2025-01-01T00:00:00Z are settled") as refused:
        Live(store_url, market, restate=True)
    market.write_text(MARKET(str(refused.value).rpartition("period_minutes = ")[2]))
    with Live(store_url, market) as live:
        assert live.restated == []


def test_a_run_across_the_change_must_give_its_length(store_url, folder):
    with Live(store_url, folder / "market.toml") as live:
        live.take("meters", METER)
        live.take("market_data", PRICE)
        live.take("readings", *({"meter": "m", "start": start, "wh": [1, 2, 3]} for start in (BEFORE, CHANGE)))
        live.settle()
        (rejected,) = live.published("rejected")
        assert rejected["reason"].startswith("minutes: is needed") and BEFORE in rejected["payload"]
        read = [each["start"][11:16] for each in live.published("settlements") if not each["missing_meters"]]
        assert read == ["23:00", "23:15", "23:30"]


def test_an_estimate_takes_a_like_day_of_another_length(store_url, folder):
    with Live(store_url, folder / "market.toml") as live:
        live.take("meters", METER)
        live.take("market_data", PRICE)
        live.take("readings", {"meter": "m", "start": "2024-12-24T22:00Z", "mwh": [2, 4, 6, 8]})
        assert (
            invoke("estimate", "--store", store_url, "--from", BEFORE, "--to", "2025-01-01T01:00").exit_code == 0
        )
        live.settle()
        latest = {each["start"]: Decimal(each["production_mwh"]) for each in live.published("settlements")}
    assert list(latest.values()) == [2, 4, 3, 3, 4, 4]


def test_documents_and_costs_have_each_length(folder, tmp_path):
    assert invoke("replay", folder, "--format", "xml", "--out", tmp_path / "out").exit_code in (0, 3)
    (prices,) = tmp_path.glob("out/prices_*.xml")
    assert prices.read_text().count("PT30M") == prices.read_text().count("PT15M") == 2
    lines = [f"2024-12-31T{22 + n // 4}:{n % 4 * 15:02}Z,1,{(0, 2)[n % 2]}" for n in range(8)]
    (park := tmp_path / "park.csv").write_text("\n".join(["Time,Sold (MWh),Made (MWh)", *lines, ""]))
    answer = invoke("cost", park, prices, "--sold", "Sold", "--produced", "Made", "--json")
    found = json.loads(answer.stdout)
    # A half-hour nets its two quarters to nothing.
    assert (found["periods"], found["long_mwh"], found["amount"]) == (6, "2.000000", "-50.00")


def test_a_rebuild_gives_each_message_the_length_that_it_was_lent(kafka, prefix, on_kafka, url, folder, tmp_path):
    (market := folder / "market.toml").write_text(MARKET(30))
    early = {
        "meters": METER,
        "readings": {"meter": "m", "start": CHANGE, "mwh": 6},
        "schedules": {"area": "FR", "brp": "alder", "kind": "trade", "start": CHANGE, "mw": -4},
    }
    late = {
        "readings": {"meter": "m", "start": "2024-12-31T23:30Z", "mwh": 7},
        "market-data": PRICE | {"start": CHANGE, "minutes": 45},
    }
    for count, messages in ((3, early), (5, late)):
        with Serving(market, url, *on_kafka) as service:
            service.ready()
            for topic, message in messages.items():
                send(kafka.address, f"{prefix}.{topic}", [("key", message)])
            eventually(lambda count=count: applied(url) == count)
            assert service.stop() == 0
        market.write_text(MARKET(DATED(30, 15)))
    rebuilt = f"sqlite:///{tmp_path}/rebuilt.db"
    assert "0 new revisions" in invoke("rebuild", "--store", rebuilt, *on_kafka).output
    for store, out in ((url, "first"), (rebuilt, "second")):
        invoke("export", "--store", store, "--out", tmp_path / out)
    assert_same_bytes(tmp_path / "first", tmp_path / "second")
    assert [Decimal(row["imbalance_mwh"]) for row in rows_of(tmp_path / "second/settlements.csv")] == [2, 2, 7]
