import random
from decimal import Decimal

import pytest

from tests.rigs.bills import PARTS, read_records, reconciled, refusal, write_market, write_statement
from tests.rigs.live import Live, invoke, messages_of

START = "2025-06-01T10:00:00Z"


def parts(difference):
    return [difference[part] for part in PARTS]


def net(records):
    return sum(Decimal(record["amount"]) - Decimal(record["fees"]) for record in records)


@pytest.fixture
def bill(tmp_path):
    """Ours is 2 MWh short at 80.00, with fees of 2.00. A long BRP gets 40.00."""
    (tmp_path / "market.toml").write_text("[areas.A]\nrules = 'published'\nparameters = { imbalance_fee = 1 }\n")
    (tmp_path / "schedules.csv").write_text(f"area,brp,start,kind,mwh\nA,us,{START},trade,-2\n")
    (tmp_path / "market_data.csv").write_text(
        f"area,start,series,value\nA,{START},published_price_short,80\nA,{START},published_price_long,40\n"
    )
    (tmp_path / "theirs").mkdir()

    def check(*options, **figures):
        return reconciled(tmp_path, write_statement(tmp_path / "theirs/a", [{"start": START} | figures]), *options)

    return check


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        (("-3", "80", "-240", "2"), ["-80.00", "0.00", "0.00", "0.00"]),
        (("-2", "90", "-180", "2"), ["0.00", "-20.00", "0.00", "0.00"]),
        (("-2", "80", "-160", "2.50"), ["0.00", "0.00", "-0.50", "0.00"]),
        (("-2", "80", "-160.01", "2"), ["0.00", "0.00", "0.00", "-0.01"]),
        (("-3", "90", "-270.01", "3"), ["-80.00", "-30.00", "-1.00", "-0.01"]),
        pytest.param(
            ("1", "40", "40", "2"), ["200.00", "0.00", "0.00", "0.00"], id="the other side's price is right"
        ),
        pytest.param(("-2", "80", "-660", "2"), ["0.00", "-500.00", "0.00", "0.00"], id="500 is not rounding"),
        pytest.param(("-4", "40", "-160", "2"), ["-160.00", "160.00", "0.00", "0.00"], id="faults that cancel"),
        pytest.param(("-2", "80.004", "-160.01", "2"), ["0.00", "0.00", "0.00", "-0.01"], id="an unrounded price"),
    ],
)
def test_a_difference_is_split_by_its_causes(bill, stated, expected):
    answer = bill(**dict(zip(("imbalance_mwh", "price", "amount", "fees"), stated, strict=True)))
    assert list(map(parts, answer["differences"])) == [expected] == [parts(answer["total"])]


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({"imbalance_kwh": "-3000"}, ["-80.00", "0.00"]),
        ({"imbalance_mwh": "-3", "amount": "-270"}, ["-80.00", "-30.00"]),
        ({"imbalance_mwh": "-3", "price": "90"}, ["-80.00", "-30.00"]),
        ({"price": "80", "amount": "-240"}, ["-80.00", "0.00"]),
        ({"amount": "-170"}, ["0.00", "-10.00"]),
    ],
)
def test_a_statement_with_few_columns_is_split_as_far_as_it_allows(bill, stated, expected):
    answer = bill(**stated)
    assert parts(answer["total"]) == [*expected, "0.00", "0.00"]
    assert "no fees" in " ".join(answer["notes"])


def test_a_tolerated_difference_is_not_listed_but_counts_in_the_total(bill):
    answer = bill("--tolerance", "0.05", imbalance_mwh="-2", amount="-160.01")
    assert (answer["agrees"], answer["tolerated"], answer["total"]["rounding"]) == (True, 1, "-0.01")


def test_volumes_in_whole_kwh_differ_only_by_rounding(results, records, tmp_path):
    for record in records:
        record["imbalance_mwh"] = round(Decimal(record["imbalance_mwh"]), 3)
        record["amount"] = round(record["imbalance_mwh"] * Decimal(record["price"]), 2)
    differences = reconciled(results, write_statement(tmp_path / "s.csv", records))["differences"]
    assert len(differences) > 100
    assert all(each["difference"] == each["rounding"] for each in differences)


@pytest.mark.parametrize("seed", range(5))
def test_every_change_is_listed_and_the_total_is_the_statement_less_ours(results, records, tmp_path, seed):
    chance, ours, changed = random.Random(seed), net(records), set()
    for record in chance.sample(records, 40):
        name = chance.choice(["imbalance_mwh", "price", "amount", "fees", None])
        changed.add(record["start"])
        if name is None:
            records.remove(record)
        else:
            record[name] = (
                Decimal(record[name]) + chance.choice([-1, 1]) * Decimal(chance.randint(100, 9999)) / 100
            )
    answer = reconciled(results, write_statement(tmp_path / "s.csv", records))
    assert {each["start"] for each in answer["differences"]} == changed
    assert Decimal(answer["total"]["difference"]) == net(records) - ours
    assert not answer["patterns"]


def test_periods_on_one_side_only_are_listed(tmp_path):
    whole = write_market(tmp_path / "whole", periods=9)
    invoke("replay", whole, "--out", tmp_path / "theirs")
    records = read_records(tmp_path / "theirs" / "settlements.csv")
    statement = write_statement(tmp_path / "s.csv", [*records[1:], records[2]])
    ours = write_market(tmp_path / "ours", periods=9, unpriced={4})
    trades = (ours / "schedules.csv").read_text().splitlines(keepends=True)
    (ours / "schedules.csv").write_text("".join(trades[:-1]))
    invoke("replay", ours, "--out", tmp_path / "results")
    expected = {0: ("only_ours", -1), 2: ("repeated", 1), 4: ("waiting", 1), 8: ("only_stated", 1)}
    for side in (ours, tmp_path / "results"):
        differences = reconciled(side, statement)["differences"]
        assert {each["start"]: (each["status"], Decimal(each["difference"])) for each in differences} == {
            records[n]["start"]: (status, sign * net([records[n]])) for n, (status, sign) in expected.items()
        }


def test_files_results_and_a_store_give_one_answer(market, results, records, tmp_path):
    records[5]["imbalance_mwh"] = -Decimal(records[5]["imbalance_mwh"])
    statement, url = write_statement(tmp_path / "s.csv", records), f"sqlite:///{tmp_path}/store.db"
    with Live(url, market / "market.toml") as live:
        live.take_all(messages_of(market))
        live.settle()
    invoke("replay", market, "--out", tmp_path / "parquet", "--format", "parquet")
    sides = (market, results, results / "settlements.csv", tmp_path / "parquet", f"--store={url}")
    first, *others = (reconciled(side, statement)["differences"] for side in sides)
    assert len(first) == 1
    assert others == [first] * 4


def test_from_and_to_bound_both_sides(market, records, tmp_path):
    statement = write_statement(tmp_path / "s.csv", records[96:])
    assert "--from" in " ".join(reconciled(market, statement)["notes"])
    assert reconciled(market, statement, "--from", "2025-10-26", "--to", "2025-10-27")["agreeing"] == 100
    assert "no period between" in refusal(market, statement, "--to", "2025-10-26")


def test_a_brp_is_found_by_any_name_that_a_file_gives_it(tmp_path):
    market = write_market(tmp_path / "market", area="Far too long for a code", brps=("=1+1", "x" * 50), periods=4)
    invoke("replay", market, "--out", out := tmp_path / "out", "--format", "csv", "--format", "xml")
    for ours in (market, out):
        assert [reconciled(ours, path)["agreeing"] for path in out.glob("imbalance_*.xml")] == [4, 4]
        assert reconciled(ours, out / "settlements.csv")["agreeing"] == 8


def test_a_statement_under_another_name_needs_ours_where_we_have_several(tmp_path):
    market = write_market(tmp_path / "market", brps=("acme", "other"), periods=4)
    invoke("replay", market, "--out", tmp_path / "out")
    records = read_records(tmp_path / "out" / "settlements.csv")[::2]
    assert "not for 'other'" in refusal(market, write_statement(tmp_path / "s.csv", records), "--brp", "other")
    statement = write_statement(tmp_path / "s.csv", [record | {"brp": "11XACME"} for record in records])
    assert "--brp: choose from acme, other" in refusal(market, statement)
    assert reconciled(market, statement, "--brp", "acme")["agrees"]
    statement = write_statement(tmp_path / "s.csv", [record | {"area": "DK2"} for record in records])
    assert "is for 'DK2', which our records do not have" in refusal(market, statement)


def test_the_screen_and_the_file_list_the_differences(tmp_path):
    market = write_market(tmp_path / "market", brps=("=acme",), periods=4)
    invoke("replay", market, "--out", tmp_path / "out")
    records = read_records(tmp_path / "out" / "settlements.csv")
    records[1]["fees"] = Decimal(records[1]["fees"]) + 7
    statement, out = write_statement(tmp_path / "s.csv", records), tmp_path / "new" / "disputes.csv"
    done = invoke("reconcile", market, "--statement", statement, "--out", out)
    assert done.exit_code == 3
    assert "-7.00 EUR" in done.stdout and records[1]["start"] in done.stdout
    assert [(row["brp"], row["start"], row["fee"]) for row in read_records(out)] == [
        ("'=acme", records[1]["start"], "-7.00")
    ]
    for taken in (statement, market / "schedules.csv"):
        assert "is one of the inputs" in refusal(market, statement, "--out", taken)


def test_damaged_results_are_refused(results, tmp_path):
    (tmp_path / "settlements.csv").write_bytes((results / "settlements.csv").read_bytes()[:-60])
    assert "is not as gridsettle wrote it" in refusal(tmp_path, results / "settlements.csv")


def test_a_figure_that_is_left_blank_is_named_and_not_taken_for_zero(results, records, tmp_path):
    records[3]["fees"] = ""
    answer = reconciled(results, write_statement(tmp_path / "s.csv", records))
    assert answer["agrees"] and "no fees in 1 period" in " ".join(answer["notes"])
