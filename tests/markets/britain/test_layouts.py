"""Elexon's stacks as files: their halves, their runs and their faults."""

import json
import re
from decimal import Decimal

import pandas as pd
import pytest

import gridsettle
from gridsettle.readers.containers import json_stream
from tests.markets.britain.stacks import MARKET, START, action, index, saved, system_prices
from tests.rigs.downloads import outcome
from tests.rigs.live import Live, assert_export_equals_replay, invoke, messages_of

pytestmark = pytest.mark.filterwarnings("ignore:no file has the price adjusters")

OFFERS, BIDS = [action("A", 5, 50), action("B", 3, 90)], [action("C", -2.5, 10)]
LATER = {"createdDateTime": "2025-03-04T10:45:00Z"}


def priced(*paths):
    return outcome(gridsettle.replay(*paths, rules="britain-2015"))


def test_one_side_waits_for_the_other_or_for_word_that_it_is_empty(tmp_path):
    offers, bids = saved(tmp_path / "offers.json", OFFERS), saved(tmp_path / "bids.json", BIDS)
    assert (priced(offers), priced(bids), priced(offers, bids)) == ("bid stack", "offer stack", ("short", 70))
    totals = system_prices(totalAcceptedBidVolume=0, totalAdjustmentSellVolume=0)
    assert priced(offers, saved(tmp_path / "prices.json", totals)) == ("short", 90)
    totals = system_prices(totalAcceptedBidVolume=0, totalAdjustmentSellVolume=-2.5)
    assert priced(offers, saved(tmp_path / "prices.json", totals)) == "bid stack"


def test_a_file_with_both_sides_is_whole_in_each_of_its_periods(tmp_path):
    lone = action("A", 5, 60, startTime="2025-03-03T10:30:00Z")
    prices = gridsettle.replay(saved(tmp_path / "s.json", [*OFFERS, *BIDS, lone]), rules="britain-2015").prices
    assert list(prices.price_short) == [70, 60]


def test_a_period_without_its_stack_is_not_priced_at_the_index(tmp_path):
    traded = saved(tmp_path / "index.json", index((40, 1)))
    assert priced(traded, saved(tmp_path / "prices.json", system_prices(netImbalanceVolume=12))) == "stack"
    assert priced(traded, saved(tmp_path / "prices.json", system_prices(netImbalanceVolume=0))) == ("balanced", 40)


def test_a_later_run_replaces_even_the_actions_that_it_lacks(store_url, tmp_path):
    saved((folder := tmp_path / "gb") / "first.json", OFFERS + BIDS)
    saved(folder / "a-later-run.json", [OFFERS[0] | LATER | {"originalPrice": 55}, BIDS[0] | LATER])
    (folder / "market.toml").write_text(MARKET)
    results = gridsettle.replay(folder)
    assert (outcome(results), list(results.remunerations.bsp)) == (("short", 55), ["A", "C"])
    with Live(store_url, folder / "market.toml") as live:
        live.take_all(reversed(messages_of(folder)), batch_size=1, after_batch=live.settle)
    assert_export_equals_replay(store_url, folder, tmp_path)


def test_a_side_that_seems_empty_waits_if_elexons_totals_say_otherwise(tmp_path):
    both = [row | {"startTime": "2025-03-03T10:30:00Z"} for row in OFFERS + BIDS]
    totals = saved(
        tmp_path / "prices.json", system_prices(totalAcceptedBidVolume=-2.5, totalAdjustmentSellVolume=0)
    )
    day = saved(tmp_path / "s.json", OFFERS + both)
    assert list(gridsettle.replay(day, totals, rules="britain-2015").waiting.lacks) == ["bid stack"]
    rest = saved(tmp_path / "rest.json", [BIDS[0] | {"createdDateTime": "2025-03-03T10:44:59Z"}])
    assert list(gridsettle.replay(day, totals, rest, rules="britain-2015").prices.price_short) == [70, 70]


@pytest.mark.parametrize(
    "word", [{"startTime": START, "emptySide": "bid"}, BIDS[0] | {"startTime": "2025-03-03T10:30:00Z"}]
)
def test_a_side_that_is_empty_in_a_later_run_loses_its_actions(tmp_path, word):
    saved(tmp_path / "first.json", OFFERS + BIDS)
    saved(tmp_path / "later.json", [word, *(row | LATER for row in OFFERS)])
    results = gridsettle.replay(tmp_path, rules="britain-2015", end="2025-03-03T10:30Z")
    assert (outcome(results), list(results.remunerations.bsp)) == (("short", 90), ["A", "B"])


def test_two_runs_in_one_file_are_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match=f"the offers of {START} have more than one createdDateTime"):
        assert priced(saved(tmp_path / "s.json", [OFFERS[0] | LATER, OFFERS[1], *BIDS])) == ("short", 50)


def test_a_scarcity_price_may_be_as_small_as_a_float(tmp_path):
    tiny = [row | {"reserveScarcityPrice": 1.2345678901234567e-40, "storProviderFlag": True} for row in OFFERS]
    assert priced(saved(tmp_path / "s.json", tiny + BIDS)) == ("short", 70)


def test_a_large_file_is_told_the_fields_that_it_has_like_a_small_one(tmp_path, monkeypatch):
    monkeypatch.setattr(json_stream, "BLOCK_BYTES", 500)
    rows = [{key: value for key, value in row.items() if key != "soFlag"} for row in OFFERS + BIDS]
    (replies := tmp_path / "replies.json").write_text(json.dumps([{"data": [row]} for row in rows]))
    for path in (saved(tmp_path / "s.json", rows), replies):
        with pytest.warns(UserWarning, match="no record has soFlag"):
            assert priced(path) == ("short", 70)


def own_table(folder, columns, *rows):
    lines = [f"area,bid,start,direction,{columns}", *(f"GB,{bid},{START},up,{cells}" for bid, cells in rows)]
    (folder / "activations.csv").write_text("\n".join([*lines, ""]))
    return folder / "activations.csv"


def test_an_adjustment_has_no_loss_multiplier(tmp_path):
    assert priced(own_table(tmp_path, "mwh,price,loss_multiplier", ("a", "0.5,100,0.9"), ("b", "5,50,"))) == (
        "short",
        75,
    )


def test_a_column_that_only_shares_a_name_with_a_stacks_is_not_read(tmp_path):
    assert priced(own_table(tmp_path, "mwh,price,unit", ("a", "1,,MWh"), ("a", "1,50,EUR/MWh"))) == ("short", 50)
    assert priced(own_table(tmp_path, "mwh,price,pair,store", ("a", "1,50,1,x"))) == ("short", 50)
    with pytest.warns(UserWarning, match="row 1, flagged: has neither true nor false"):
        assert priced(own_table(tmp_path, "mwh,price,flagged", ("a", "1,50,checked"))) == ("short", 50)
    with pytest.raises(gridsettle.Refusal, match="row 2, flagged: 'ture'"):
        priced(own_table(tmp_path, "mwh,price,flagged", ("a", "1,50,ture"), ("b", "1,50,true")))
    with pytest.raises(gridsettle.Refusal, match="row 2, flagged: 'SO'"):
        priced(own_table(tmp_path, "mwh,price,flagged,pair", ("a", "1,50,SO,1")))


def test_rows_that_differ_only_in_their_number_both_count_and_a_repeat_does_not(tmp_path):
    half = action("A", 0.3, 100)
    rows = [action("B", 9, 50), half, half | {"sequenceNumber": 99}, half, action("C", -0.01, 1)]
    assert priced(saved(tmp_path / "s.json", rows)) == ("short", 80)


@pytest.mark.parametrize("form", ["csv", "capitals", "bare", "lines", "metadata last", "blocks", "converted"])
def test_every_form_gives_the_same_activations(tmp_path, monkeypatch, form):
    adjustment = action("7", -1, None, bidOfferPairId=None, acceptanceId=None, cadlFlag=None, soFlag=True)
    rows = [
        *OFFERS,
        *BIDS,
        adjustment,
        *(action(f"Ü\\{n}", 1, n, transmissionLossMultiplier=0.98) for n in range(9)),
    ]
    expected = gridsettle.read(saved(tmp_path / "stack.json", rows))
    path, frame = tmp_path / "other", pd.DataFrame(rows)
    if form in ("csv", "capitals"):
        frame.rename(columns=lambda name: name[0].upper() + name[1:] if form == "capitals" else name).to_csv(path)
    elif form == "converted":
        expected.write(path)
    else:
        sparse = [{key: value for key, value in row.items() if value is not None} for row in rows]
        texts = {"bare": json.dumps(sparse), "lines": "\n".join(map(json.dumps, rows))}
        path.write_text(texts.get(form, json.dumps({"data": rows, "metadata": {"datasets": ["ISPSTACK"]}})))
        monkeypatch.setattr(json_stream, "BLOCK_BYTES", 1000 if form == "blocks" else 1 << 20)
    pd.testing.assert_frame_equal(gridsettle.read(path).activations, expected.activations)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"volume": "lots"}, "volume: 'lots' is not a number"),
        ({"volume": None}, "volume: is missing"),
        ({"volume": 1e7}, "volume: .* is beyond the limit"),
        ({"volume": [1]}, "volume: .* is not a number"),
        ({"originalPrice": "NaN"}, "originalPrice: 'NaN' is not a number"),
        ({"soFlag": "perhaps"}, "soFlag: 'perhaps' is not one of"),
        ({"id": None}, "id: is missing"),
        ({"transmissionLossMultiplier": 0}, "transmissionLossMultiplier: '0' is not above 0"),
        ({"startTime": "2025-03-03T10:15:00Z"}, "startTime: .* is not the start of a half-hour"),
        ({"createdDateTime": "today"}, "createdDateTime: 'today' is not an ISO 8601 time"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(tmp_path, change, cause):
    done = invoke("check", saved(tmp_path / "s.json", [*OFFERS, BIDS[0] | change]))
    assert done.exit_code == 2 and re.search(f"s.json, record 3, {cause}", done.output), done.output


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-40], "may be cut short, so it cannot be read as Elexon's stacks"),
        (lambda text: text.replace('"id"', '"volume": 1, "id"'), "the key 'volume' is given twice"),
        (lambda text: text.replace('"volume"', '"mwh"'), "Elexon's stacks need the column volume"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, cause):
    path = saved(tmp_path / "s.json", OFFERS + BIDS)
    path.write_text(damage(path.read_text()))
    with pytest.raises(gridsettle.Refusal, match=cause):
        priced(path)


def test_a_table_without_its_prices_is_not_taken_for_unpriced(tmp_path):
    pd.DataFrame(OFFERS + BIDS).drop(columns="originalPrice").to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(gridsettle.Refusal, match="row 1: Elexon's stacks need the column originalPrice"):
        priced(tmp_path / "s.csv")


def test_what_is_assumed_is_said(tmp_path):
    stack = saved(tmp_path / "s.json", OFFERS + BIDS)
    assert (
        "adjusters of GB, so they count as 0"
        in invoke("explain", stack, "--rules=britain-2015", "--start", START).stderr
    )
    assert (
        "pays the stack's providers the marginal bid"
        in invoke("explain", stack, "--rules=one-price", "--start", START).stderr
    )


def test_a_comparison_says_it_for_each_design(tmp_path):
    stack = saved(tmp_path / "s.json", OFFERS + BIDS)
    said = invoke("compare", stack, "--rules=britain-2015", "--rules=index-premium", "--set=premium=0.05").stderr
    assert "index-premium pays the stack's providers the marginal bid" in said
    assert "no file has the market index of GB" in said


def test_cost_computes_the_price_where_only_the_stack_is_given(tmp_path):
    (park := tmp_path / "park.csv").write_text(f"Time,Sold (MWh),Made (MWh)\n{START},2,3\n")
    with pytest.warns(UserWarning, match="cost is not known"):
        found = gridsettle.cost(park, saved(tmp_path / "s.json", OFFERS + BIDS), sold="Sold", produced="Made")
    assert (found.amount, found.currency) == (Decimal(70), "GBP")
