import json

import pytest

from gridsettle.model.messages import MESSAGES
from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.readers.as_messages import check_all, feed
from gridsettle.readers.checks.batch import check
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import load_market
from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation
from tests.readers.checks.test_batch import facts_of

MARKET = """
areas.DK = { timezone = "Europe/Copenhagen", currency = "EUR", rules = "one-price" }
areas.FI = { timezone = "Europe/Helsinki", currency = "EUR", rules = "one-price", period_minutes = 60 }
"""
METERS = "meter,area,brp,kind\nd,DK,b,production\nf,FI,b,production\n"


def opened(path, **tables):
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text)
    if tables:
        (path / "market.toml").write_text(MARKET)
    sources = Sources([path])
    return sources, load_market(sources.market_files)


def reading_messages(*arguments):
    return [json.loads(message.payload) for message in feed(*arguments) if message.table == "readings"]


@pytest.mark.parametrize("knows_market", [True, False])
@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_messages_parse_to_the_facts_of_the_files(tmp_path, file_format, knows_market):
    write_folder(Simulation(meters=8, brps=2, corrections_percent=30), tmp_path, file_format)
    sources, market = opened(tmp_path)
    [area] = market.areas.values()
    sent = []
    for message in feed(sources, market if knows_market else None):
        fact = MESSAGES[message.table].parse(message.payload).fact(area.clock)
        assert message.key == (fact.meter if message.table in ("meters", "readings") else area.name)
        if message.table == "readings":
            sent += [fact._replace(start=fact.start + i * fact.seconds, wh=[wh]) for i, wh in enumerate(fact.wh)]
        else:
            sent.append(fact)
    expected = [fact for sheet in sources.sheets() for fact in facts_of(check(sheet, MarketClocks(market)))]
    assert len(sent) > 800
    assert sorted(sent, key=_order) == sorted(expected, key=_order)


def _order(fact):
    return [str(int(field) if isinstance(field, bool) else field) for field in fact]


def test_runs_end_at_a_gap_a_new_version_and_local_midnight(tmp_path):
    rows = ["02 00:00,4,1", "01 23:45,3,1", "01 23:30,2,1", "01 23:00,1,1", "02 00:15,5,2"]
    readings = "meter,start,wh,version\n" + "".join(f"d,2025-06-{row}\n" for row in rows)
    sources, market = opened(tmp_path, meters=METERS, readings=readings)
    assert [message["wh"] for message in reading_messages(sources, market)] == [[1], [2, 3], [4], [5]]
    assert [message["wh"] for message in reading_messages(sources, market, False)] == [[4], [3], [2], [1], [5]]
    meter, _, _, run, *_ = feed(sources, market)
    assert (meter.due, utc_text(run.due)) == (0, "2025-06-01T22:00:00Z")
    assert run.place.endswith("readings.csv, row 4")


def test_a_reading_borrows_its_meters_clock_or_is_left_to_the_service(tmp_path):
    readings = "meter,start,kw\n" + "".join(f"{meter},2025-06-02 12:00,4\n" for meter in "dfx")
    assert reading_messages(*opened(tmp_path, meters=METERS, readings=readings)) == [
        {"meter": "x", "start": "2025-06-02T12:00:00", "kw": "4"},
        {"meter": "d", "start": "2025-06-02T10:00:00Z", "minutes": 15, "wh": [1000], "version": 1},
        {"meter": "f", "start": "2025-06-02T09:00:00Z", "minutes": 60, "wh": [4000], "version": 1},
    ]


def test_check_all_refuses_a_bad_cell_without_a_market(tmp_path):
    sources, _ = opened(tmp_path, readings="meter,start,wh\nd,2025-06-02 12:00,1\nd,2025-06-02 12:15,0.5\n")
    with pytest.raises(Refusal, match=r"row 3, wh: .* finer than 1 Wh"):
        check_all(sources, None)
