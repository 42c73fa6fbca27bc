"""What `cost` computes, for one park and for several."""

import random
from decimal import Decimal
from fractions import Fraction

import pytest

import gridsettle
from gridsettle.model.units import rounded
from tests.rigs.documents import rows_of
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.sheets import AUTUMN, HEADER, NOON, ROLES, costed, figures, local, prices, save, starts

pytestmark = pytest.mark.filterwarnings("ignore:not read.*expected")

MONEY = ("amount", "fees", "at_day_ahead", "cost")


@pytest.fixture
def two_prices(tmp_path):
    return prices(tmp_path / "prices.csv", NOON, short=[80, 80], long=[20, 20])


def test_the_four_figures(park, hour):
    answer = costed(park, hour, *ROLES, "--set", "imbalance_fee=0.15")
    assert [answer[name] for name in MONEY] == ["-310.00", "0.90", "-100.00", "210.90"]
    assert (answer["cost_per_mwh"], answer["cost_per_imbalance_mwh"]) == ("5.55", "35.15")
    assert [period["local_start"][11:16] for period in answer["dearest"]] == ["12:45", "12:15", "12:00", "12:30"]


def test_a_month_and_a_half_against_sums_of_fractions(tmp_path):
    rng, count = random.Random(7), 96 * 45

    def numbers(most, decimals):
        return [Decimal(rng.randint(-most // 10, most)).scaleb(-decimals) for _ in range(count)]

    short, long, day_ahead, forecast, actual = (
        numbers(300_000, 3),
        numbers(9000, 2),
        numbers(12_000, 2),
        numbers(40_000, 3),
        numbers(40_000, 3),
    )
    rows = (
        f"{local(t, '%d/%m/%Y %H:%M')},{f},{a}"
        for t, f, a in zip(starts(AUTUMN, count), forecast, actual, strict=True)
    )
    park, price_file = (
        save(tmp_path / "park.csv", HEADER, *rows),
        prices(tmp_path / "prices.csv", AUTUMN, short, long, day_ahead),
    )
    imbalances = [Fraction(a - f) / 4 for f, a in zip(forecast, actual, strict=True)]
    amount = sum(
        rounded(i * Fraction(s if i < 0 else p) * 100) for i, s, p in zip(imbalances, short, long, strict=True)
    )
    worth = rounded(sum(i * Fraction(p) for i, p in zip(imbalances, day_ahead, strict=True)) * 100)

    answer = costed(park, price_file, *ROLES, "--out", "out")

    assert [Decimal(answer[name]) * 100 for name in MONEY] == [amount, 0, worth, worth - amount]
    assert [(month["month"], month["periods"]) for month in answer["months"]][:2] == [
        ("2025-10", 580),
        ("2025-11", 2880),
    ]
    periods = rows_of(tmp_path / "out/periods.csv")
    for name in MONEY:
        assert sum(Decimal(month[name]) for month in answer["months"]) == Decimal(answer[name])
        assert abs(sum(Decimal(period[name]) for period in periods) - Decimal(answer[name])) <= Decimal("0.005")
    assert [p["cost"] for p in answer["dearest"]] == sorted((p["cost"] for p in periods), key=Decimal)[:-11:-1]


def test_a_published_price_keeps_its_decimals_unless_told_otherwise(tmp_path):
    park = save(tmp_path / "park.csv", HEADER, f"{local(NOON)},0,4000")
    price_file = prices(tmp_path / "prices.csv", NOON, ["52.0423"])
    assert (
        costed(park, price_file, *ROLES)["amount"]
        == costed(park, price_file, *ROLES, "--rules", "published")["amount"]
        == "52042.30"
    )
    assert costed(park, price_file, *ROLES, "--set", "price_decimals=2")["amount"] == "52040.00"


def test_without_day_ahead_prices_there_is_an_amount_and_advice(tmp_path, park):
    price_file = prices(tmp_path / "prices.csv", NOON, [80, 20, 50, 90], day_ahead=None)
    answer = costed(park, price_file, *ROLES)
    assert [answer[name] for name in MONEY] == ["-310.00", "0.00", None, None]
    assert "day-ahead prices of DK1" in invoke("cost", park, price_file, *ROLES, "--out", "out").stdout


def test_a_period_without_a_price_is_left_out_and_named(tmp_path, park):
    price_file = prices(tmp_path / "prices.csv", NOON, [80, None, 50, 90], day_ahead=[50, 50, 50, None])
    answer = costed(park, price_file, *ROLES, status=3)
    assert figures(answer) == (2, "-80.00", "30.00")
    gaps = [(gap["start"][11:16], gap["reason"]) for gap in answer["left_out"]]
    assert gaps == [("10:15", "no published imbalance price"), ("10:45", "no day-ahead price")]
    said = invoke("cost", park, price_file, *ROLES).stdout
    assert said.index("park.csv:") < said.index("2025-06-02 12:15 CEST") < said.index("Amount")


def test_prices_beyond_the_sheet_and_periods_beyond_the_span_are_no_gaps(tmp_path, park):
    price_file = prices(tmp_path / "prices.csv", NOON, [80, 20, 50, 90, 1, None, 1])
    assert figures(costed(park, price_file, *ROLES)) == (4, "-310.00", "210.00")
    assert figures(costed(park, price_file, *ROLES, "--from", "2025-06-02T12:45")) == (1, "-270.00", "120.00")


def test_quarter_hours_are_netted_where_the_prices_are_hourly(tmp_path, park):
    answer = costed(park, prices(tmp_path / "prices.csv", NOON, [80], [20], minutes=60), *ROLES)
    assert (answer["period_minutes"], *figures(answer)) == (60, 1, "-160.00", "60.00")


def test_rules_compute_the_prices(tmp_path, park):
    series = {"day_ahead_price": 50, "direction": 1, "up_price": 90}
    rows = (f"DK1,{name},{NOON.isoformat()},60,{value}" for name, value in series.items())
    inputs = save(tmp_path / "inputs.csv", "area,series,start,minutes,value", *rows)
    assert figures(costed(park, inputs, *ROLES, "--rules", "two-price")) == (4, "-260.00", "160.00")


def sheets(folder):
    """North is off by 2 and -1 MWh, and South by -3 and -1."""
    first, second = map(local, starts(NOON, 2))
    north, south = (f"{first},40,48", f"{second},40,36"), (f"{first},20,8", f"{second},20,16")
    wide = (f"{a},{b.partition(',')[2]}" for a, b in zip(north, south, strict=True))
    headings = "Time,North forecast (MW),North actual (MW),South forecast (MW),South actual (MW)"
    roles = (
        "--produced",
        "South actual",
        "--sold",
        "North forecast",
        "--produced",
        "North actual",
        "--sold",
        "South forecast",
    )
    long = [*(f"{row},North" for row in north), *(f"{row},South" for row in south)]
    return {
        "files": (save(folder / "North.csv", HEADER, *north), save(folder / "South.csv", HEADER, *south), *ROLES),
        "columns": (save(folder / "wide.csv", headings, *wide), *roles),
        "rows": (save(folder / "long.csv", f"{HEADER},Wind park", *sorted(long)), *ROLES),
    }


@pytest.mark.parametrize("shape", ["files", "columns", "rows"])
def test_parks_each_and_pooled(tmp_path, two_prices, shape):
    answer = costed(two_prices, *sheets(tmp_path)[shape])
    assert {park["park"]: park["cost"] for park in answer["parks"]} == {"North": "90.00", "South": "120.00"}
    assert (*figures(answer), answer["pooling_saves"]) == (2, "-240.00", "90.00", "120.00")


def test_a_gap_in_one_park_leaves_the_others_in_the_pool(tmp_path, two_prices):
    arguments = sheets(tmp_path)["files"]
    arguments[1].write_text(arguments[1].read_text().replace("20,8", "20,"))
    answer = costed(two_prices, *arguments, status=3)
    assert (*figures(answer), answer["pooling_saves"]) == (2, "-120.00", "120.00", "0.00")
    assert [gap["park"] for gap in answer["left_out"]] == ["South"]


def test_under_one_price_it_says_why_pooling_saves_nothing(tmp_path, hour):
    assert (
        "Pooling saves 0.00 EUR. Long and short have the same price"
        in invoke("cost", hour, *sheets(tmp_path)["files"]).stdout
    )


def test_repeated_columns_of_one_portfolio_add_up(tmp_path, hour):
    park = save(tmp_path / "park.csv", "Time,Spot,Intraday,Back,Wind,Sun,Works", f"{local(NOON)},10,2,1,9,4,3")
    roles = (
        "--sold",
        "Spot",
        "--sold",
        "Intraday",
        "--bought",
        "Back",
        "--produced",
        "Wind",
        "--produced",
        "Sun",
        "--consumed",
        "Works",
    )
    answer = costed(park, hour, *roles, "--unit", "mwh")
    assert (answer["amount"], len(answer["parks"])) == ("-80.00", 1)


def test_a_forecast_and_a_measurement_in_files_of_their_own_are_joined(tmp_path, hour):
    forecast = save(tmp_path / "forecast.csv", "From,To,Forecast (MW)", "2025-06-02 12:00,2025-06-02 13:00,40")
    rows = [f"{local(t)},{a}" for t, a in zip(starts(NOON, 4), (36, 48, 40, 28), strict=True)]
    early, late = (
        save(tmp_path / name, "Time,Actual (MW)", *own) for name, own in (("a.csv", rows[:2]), ("b.csv", rows[2:]))
    )
    answer = costed(forecast, early, late, hour, *ROLES)
    assert (*figures(answer), len(answer["parks"])) == (4, "-310.00", "210.00", 1)


@pytest.mark.parametrize("name", ["textbook-two-price", "textbook-one-price"])
def test_a_market_folder_gives_each_brp_what_compare_gives(name):
    folder = CHECKOUT / "tests/scenarios" / name
    result = gridsettle.cost(folder)
    compared = gridsettle.compare(folder, rules=result.to_dict()["rules"]).brps
    assert result.parks[["park", *MONEY]].values.tolist() == compared[["brp", *MONEY]].values.tolist()


def test_a_pool_is_what_a_replay_gives_one_brp_that_has_all(simulated):
    tables = {name: frame.copy() for name, frame in gridsettle.read(simulated).items()}
    tables["schedules"]["series"] = tables["schedules"]["brp"] + "/" + tables["schedules"].get("series", "")
    for name in ("meters", "schedules", "activations"):
        if "brp" in tables[name]:
            tables[name].loc[tables[name]["brp"].notna(), "brp"] = "one"
    merged = gridsettle.replay(**tables, market=simulated / "market.toml", rules="two-price").settlements
    result = gridsettle.cost(simulated, rules="two-price")
    assert (result.amount, result.pooling_saves > 0) == (merged["amount"].sum(), True)
