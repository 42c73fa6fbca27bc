import pytest

from gridsettle.model.periods import Span
from gridsettle.store import readings
from tests.billing.conftest import END, FACTS, HOUR, START
from tests.rigs.live import invoke
from tests.rigs.results import assert_same_bytes
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

METER = FACTS["meters"][0]
NEXT_DAY = "2025-07-01T22:00:00Z"


def stored_days(live):
    return len(live.store.read(lambda tx: list(readings.stored_days(tx, live.store.days(tx), Span()))))


@pytest.fixture
def purged(live, tmp_path):
    """The first day is closed and purged. Of the second, only an hour is closed."""
    live.take("readings", {"meter": "m", "start": NEXT_DAY, "mwh": 1})
    live.take("market_data", FACTS["market_data"][0] | {"start": NEXT_DAY})
    invoke("close", "--store", live.url, "--from", START, "--to", "2025-07-01T23:00Z", "--force")
    invoke("lacks", "--store", live.url, "--dismiss", "gap", "--reason", "the market was shut")
    invoke("export", "--store", live.url, "--out", tmp_path / "before")
    with Serving(tmp_path / "market.toml", live.url, "--keep-readings", 30):
        eventually(lambda: stored_days(live) == 1)
    return live


def test_purging_keeps_every_figure_and_rejects_later_facts(purged, tmp_path):
    invoke("export", "--store", purged.url, "--out", tmp_path / "after")
    assert_same_bytes(tmp_path / "before", tmp_path / "after")
    assert "estimated 0" in invoke("estimate", "--store", purged.url, *HOUR).output

    for table in ("readings", "schedules"):
        purged.take(table, FACTS[table][0] | {"version": 2})
    purged.take("readings", {"meter": "m", "start": START, "wh": 5, "version": 2})
    purged.take("meters", METER | {"meter": "new"}, METER | {"valid_to": END, "version": 2})
    assert ["readings are purged" in message["reason"] for message in purged.published("rejected")] == [True] * 5

    purged.take(
        "meters", METER | {"valid_to": NEXT_DAY, "version": 3}, METER | {"valid_from": NEXT_DAY, "brp": "new"}
    )
    purged.settle()
    assert len(purged.published("rejected")) == 5
    assert purged.balances("A")["brp:new"] == 9900
    assert "0 differences" in invoke("audit", "--store", purged.url).output
