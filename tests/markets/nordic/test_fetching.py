"""`fetch` against the stand-in for eSett, and its one recorded row."""

from decimal import Decimal

import pytest

import gridsettle
from tests.markets.nordic.stand_in import SPOT, Esett, all_zero, short_at
from tests.rigs.live import invoke
from tests.rigs.stand_in import HOUR, fetch, replayed, rough_weather, starts

SPRING = starts("2026-03-28T00:00Z", "2026-03-30T00:00Z")
ENDS = "2026-03-28T00:00Z", "2026-03-30T00:00Z"


@pytest.mark.parametrize("area", ["SE3", "FI", "NO1"])
def test_the_prices_come_through_a_clock_change_and_rough_weather(stand_in, tmp_path, area):
    esett = stand_in(Esett(SPRING))
    esett.rows[SPRING[5]] = short_at(Decimal("12.345678"))
    esett.mishaps = rough_weather()[area != "SE3" :]
    assert (fetch(area, *ENDS, tmp_path / "n").exit_code, esett.mishaps, esett.impatient) == (0, [], 0)
    assert replayed(tmp_path / "n") == esett.prices()
    assert set(replayed(tmp_path / "n", "day_ahead_price").values()) == {SPOT}


def test_hours_give_way_to_quarters_without_a_gap(stand_in, tmp_path):
    hours, quarters = (
        starts("2023-05-21T19:00Z", "2023-05-21T22:00Z", HOUR),
        starts("2023-05-21T22:00Z", "2023-05-22T00:00Z"),
    )
    esett = stand_in(Esett(hours + quarters))
    assert fetch("SE3", "2023-05-21T19:30Z", "2023-05-22T00:00Z", tmp_path / "n").exit_code == 0
    by_the_hour = {start: esett.prices()[hour] for hour in hours for start in starts(hour, hour + HOUR)}
    assert replayed(tmp_path / "n") == esett.prices() | by_the_hour


@pytest.mark.parametrize("rules", ["published", "nordic-2021"])
def test_a_placeholder_is_no_price_and_a_true_zero_is_one(stand_in, tmp_path, rules):
    esett = stand_in(Esett(SPRING[:4]))
    esett.rows[SPRING[0]], esett.rows[SPRING[1]] = all_zero(-SPOT), all_zero(Decimal("0.0"))
    esett.rows[SPRING[2]] = dict.fromkeys(all_zero(None))
    esett.rows[SPRING[3]] = short_at(Decimal("0.0"))
    done = fetch("DK2", ENDS[0], "2026-03-28T01:00Z", tmp_path / "n", "--source", "esett")
    assert done.exit_code == 3 and "no price for 2 periods" in done.stdout
    results = gridsettle.replay(tmp_path / "n", rules=rules)
    assert (list(results.prices.start), list(results.prices.price_short)) == ([SPRING[1], SPRING[3]], [0, 0])
    assert list(results.waiting.start) == [SPRING[0], SPRING[2]]


def test_no_content_is_no_price(stand_in, tmp_path):
    stand_in(Esett([]))
    done = fetch("SE3", *ENDS, tmp_path / "n")
    assert (done.exit_code, list(tmp_path.glob("n/SE3*"))) == (3, [])


def test_verify_fetches_and_knows_the_rule_set(stand_in):
    stand_in(Esett(SPRING))
    done = invoke("verify", "--area", "SE3", "--from", ENDS[0], "--to", ENDS[1])
    assert done.exit_code == 0 and "SE3 under nordic-2021: 192 of 192" in done.stdout


def test_verify_does_not_take_one_rule_set_for_all_of_esetts_areas(stand_in, tmp_path):
    stand_in(Esett(SPRING))
    for area in ("FI", "DK2"):
        assert fetch(area, *ENDS, tmp_path / area, "--source", "esett").exit_code == 0
    with pytest.warns(UserWarning, match="FI is left out"), pytest.raises(gridsettle.Refusal, match="--rules"):
        gridsettle.verify(tmp_path / "FI")
    assert "FI under nordic-2021" in invoke("verify", tmp_path / "FI", "--rules", "nordic-2021").stdout
    assert "DK2 under denmark-2025" in invoke("verify", tmp_path / "DK2").stdout


def test_the_recorded_placeholder_waits_and_summed_areas_are_refused(shared, tmp_path):
    recorded = shared / "data/feeds/esett/EXCERPT_dk2_placeholder_row.json"
    results = gridsettle.replay(recorded, rules="published")
    assert (len(results.prices), len(results.waiting)) == (0, 1)
    (tmp_path / "sum.json").write_text(recorded.read_text().replace("DK2", "SE1,SE2"))
    with pytest.raises(gridsettle.Refusal, match="record 1, mba: 'SE1,SE2' is not one area"):
        gridsettle.replay(tmp_path / "sum.json", rules="published")
