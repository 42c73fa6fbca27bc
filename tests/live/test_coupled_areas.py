"""Couplings in a store: revisions across areas, the close of a group, and changes of the market file."""

import pytest

from gridsettle.live.running import running
from gridsettle.model.periods import moment_of
from gridsettle.model.refusal import Refusal
from tests.rigs.desk import BIDS, DAY, METERS, PRICES, READINGS, desk_at

APART = "".join(f'[areas.{name}]\nrules = "one-price"\nperiod_minutes = 60\n' for name in "AB")
COUPLED = APART + '[couplings.both]\nareas = ["A", "B"]\n'
MIDNIGHT = "2025-06-02T00:00Z"
# B1 takes 24 MWh in A, at 50 unless B's bid counts.
FILES = {
    "meters": (METERS, "m1,A,B1,consumption", "m2,B,B2,consumption"),
    "readings": (READINGS, f"m1,{MIDNIGHT},1440,24"),
    "prices": (PRICES, *(f"{area},day_ahead_price,{MIDNIGHT},1440,50" for area in "AB")),
}
THEIR_READING, THEIR_BID = (READINGS, f"m2,{MIDNIGHT},1440,0"), (BIDS, f"B,b,{MIDNIGHT},60,up,1,150,pine")
IN_A = (*DAY, "--area", "A")


@pytest.fixture
def desk(store_url, tmp_path):
    with desk_at(store_url, tmp_path) as opened:
        opened.save(**FILES)
        yield opened


def parted(minutes):
    return PRICES, f"B,price_group,{MIDNIGHT},{minutes},1"


def test_a_fact_in_one_area_revises_the_other(desk):
    desk.save(theirs=THEIR_READING)
    desk.start(COUPLED)
    assert desk.bill(*IN_A) == {"B1": 1200}
    desk.put(bids=THEIR_BID)
    assert desk.bill(*IN_A) == {"B1": 1300}
    desk.put(groups=parted(60))
    assert desk.bill(*IN_A) == {"B1": 1200}
    desk.put(groups=(PRICES, f"B,price_group,{MIDNIGHT},60,0"), bids=(BIDS, THEIR_BID[1].replace("150", "70")))
    assert desk.bill(*IN_A) == {"B1": 1220}
    desk.assert_as_replay()


def test_the_running_period_has_the_groups_price(desk):
    desk.save(bids=THEIR_BID)
    desk.start(COUPLED)
    with desk.service.store.reading() as tx:
        market = desk.service.store.market(tx)
        assert running(tx, market, market.areas["A"], moment_of(MIDNIGHT)).price_short == "150.00"


def test_what_one_area_lacks_holds_up_its_group_until_it_is_dismissed(desk):
    desk.start(COUPLED)
    assert "in the neighbouring area B: 24 readings of 'B2' missing" in desk.command("close", *IN_A, status=2)
    (item,) = desk.lacks(*IN_A)
    desk.command("lacks", *IN_A, "--dismiss", item["id"], "--reason", "switched off")
    assert desk.lacks(*DAY) == []
    assert desk.bill(*IN_A) == {"B1": 1200}


def test_a_neighbours_vanished_rows_are_withdrawn_as_the_advice_says(desk):
    earlier, later = (f"B,{hour},2025-06-02T{hour}:00Z,60,up,1,50,pine" for hour in ("01", "09"))
    desk.save(theirs=THEIR_READING, bids=(BIDS, earlier, THEIR_BID[1].replace("T00", "T05"), later))
    desk.start(COUPLED)
    desk.put(bids=(BIDS, earlier, later))
    (item,) = desk.lacks(*IN_A)
    desk.command("lacks", *IN_A, *item["advice"].split("`")[1].split()[2:])
    assert desk.bill(*IN_A) == {"B1": 1200}


def test_an_item_of_both_areas_is_dismissed_once_for_each(desk):
    desk.save(theirs=THEIR_READING, bad=(READINGS, "m9,never,60,1"))
    desk.start(COUPLED)
    (item,) = desk.lacks(*IN_A)
    desk.command("lacks", *IN_A, "--dismiss", item["id"], "--reason", "not ours")
    assert [(each["area"], each["id"]) for each in desk.lacks(*DAY)] == [("B", item["id"])]


def test_a_bottleneck_lets_the_other_side_close_unless_its_group_is_in_doubt(desk):
    desk.save(groups=parted(1380))
    desk.start(COUPLED)
    assert desk.kinds(*IN_A) == ["readings"]
    desk.put(groups=parted(1440))
    assert desk.kinds(*IN_A) == []
    desk.put(more=(PRICES, f"B,price_group,{MIDNIGHT},60,none"))
    assert desk.kinds(*IN_A) == ["file"]


def test_a_new_coupling_restates_only_when_told_to(desk):
    desk.save(theirs=THEIR_READING, bids=THEIR_BID)
    desk.start(APART)
    with pytest.raises(
        Refusal,
        match=r"(?s)A: periods from .*T01:00:00Z: coupled with no area becomes coupled with B.*price_group",
    ):
        desk.start(COUPLED)
    desk.start(COUPLED, restate=True)
    assert desk.bill(*IN_A) == {"B1": 1300}
    desk.start(APART, restate=True)
    assert desk.bill(*IN_A) == {"B1": 1200}


def test_areas_that_were_apart_so_far_are_coupled_without_restating(desk):
    desk.save(theirs=THEIR_READING, bids=THEIR_BID, groups=parted(1440))
    desk.start(APART)
    desk.start(COUPLED)
    desk.assert_as_replay()
