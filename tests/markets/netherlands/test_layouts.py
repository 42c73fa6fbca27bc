import json
from decimal import Decimal

import pytest

import gridsettle
from gridsettle.model.refusal import Refusal
from gridsettle.readers.sources import Sources
from tests.rigs.workbooks import write_workbook

TENNET = (
    "Timeinterval Start Loc;Isp;Currency Unit Name;Price Measurement Unit Name;"
    "Price Dispatch Up;Price Dispatch Down;Price Shortage;Price Surplus;Regulation State\n"
)
ELIA = (
    "DateTime;Resolution code;System imbalance;Marginal incremental price;Marginal decremental price;"
    "Positive imbalance price;Negative imbalance price\n"
)


def written(folder, text):
    (folder / "download").write_text(text)
    return folder / "download"


def series(path, name):
    rows = [row for sheet in Sources([path]).sheets() for row in sheet.cells.to_pylist()]
    return {row["start"][:16]: Decimal(row["value"]) for row in rows if row["series"] == name}


@pytest.mark.parametrize("separator", ";,")
def test_tennets_repeated_hour_is_placed_by_isp(tmp_path, separator):
    rows = "2024-10-27T02:00;13;EUR;MWh;7.5;;7.5;7.5;1\n2024-10-27T02:00;9;EUR;MWh;6;;6;6;1\n"
    path = written(tmp_path, (TENNET + rows).replace(";", separator))
    assert series(path, "up_price") == {"2024-10-27T00:00": 6, "2024-10-27T01:00": 7.5}


def test_tennets_blank_price_is_zero_only_in_the_states_direction_and_from_2023(tmp_path):
    path = written(
        tmp_path, TENNET + "2022-12-31T23:45;96;EUR;MWh;;;0;0;-1\n2023-01-01T00:00;1;EUR;MWh;;;0;0;-1\n"
    )
    assert (series(path, "down_price"), series(path, "up_price")) == ({"2022-12-31T23:00": 0}, {})


def test_tennets_mid_prices(tmp_path):
    path = written(tmp_path, "time,mid_price,max_price,min_price\n2022-02-01 08:00:00+00:00,-3.5,9,1\n")
    assert series(path, "mid_price") == {"2022-02-01T08:00": -3.5}


def test_tennets_balance_delta_is_up_less_down(tmp_path):
    point = {"timeInterval_start": "2025-10-26T02:01", "sequence": "182", "mid_price": None}
    period = {"Points": [point | {"power_afrr_in": 0, "power_afrr_out": "12.500"}]}
    document = {"Response": {"informationType": "BALANCE_DELTA", "TimeSeries": [{"Period": period}]}}
    assert series(written(tmp_path, json.dumps(document)), "balance_delta_mw") == {"2025-10-26T01:01": -12.5}


@pytest.mark.parametrize("header", [ELIA, ELIA.lower().replace(" ", "")])
def test_elias_negative_imbalance_is_a_short_one(tmp_path, header):
    path = written(tmp_path, header + "2023-07-01T02:00:00+02:00;PT15M;-10.5;90;20;1;2\n")
    assert series(path, "published_price_short") == {"2023-07-01T00:00": 2}
    assert gridsettle.replay(path, rules="belgium-2023").prices.price_short.tolist() == [90]


def test_mavirs_workbook_gives_averages_per_mwh_in_its_own_direction(tmp_path):
    header = ["Dátum", "Kiegyenlítő- energia-elszámolási időszak"]
    for product in ("mFRR és RR", "aFRR"):
        name = f"Pozitív {product} aktivált kiegyenlítő szabályozási energia"
        header += [f"{name} (kWh)", f"{name} díja (HUF)"]
    header += ["Elkerült aktiválás ára (HUF/kWh)", "Mérlegköri kiegyenlítő energia egységára (HUF/kWh)"]
    rows = [
        ["2023-10-29", "02:45 02+00", 10, 500, 30, 700, 0, 30, -40],
        ["2023-10-29", "02+00 02+15", 0, 0, 0, 0, 1.5, 1.5, -5],
        ["2023-10-29", "02+15 02+30", 0, 0, 1, 80, 0, 2, 9],
    ]
    path = write_workbook(
        tmp_path / "a.xlsx", a=[["Title"], *[[]] * 5, [*header, "Rendszer-irány (kWh)"], [], *rows]
    )
    assert series(path, "up_price") == {"2023-10-29T00:45": 30_000}
    assert series(path, "avoided_activation_price") == {"2023-10-29T00:45": 0, "2023-10-29T01:00": 1500}
    assert list(series(path, "direction").values()) == [1, 1, -1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TENNET + "2024-01-01T00:00;1;GBP;MWh;6;;6;6;1\n", "row 2, Currency Unit Name: 'GBP' is not EUR"),
        (TENNET + "2024-10-27T02:00;10;EUR;MWh;6;;6;6;1\n", "occurs twice"),
        (TENNET + "2024-03-31T02:00;9;EUR;MWh;6;;6;6;1\n", "does not exist"),
        (TENNET.replace("Isp", "No"), "need the column Isp"),
        (ELIA + "2023-07-01T02:00Z;PT1M;1;2;3;4;5\n", "'PT1M' is not PT15M"),
        ('{"Response": {"informationType": "BALANCE_DELTA"', "cannot be read as TenneT's balance delta"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(Refusal, match=message):
        series(written(tmp_path, text), "up_price")


def test_a_file_in_another_currency_than_its_areas_is_refused(tmp_path):
    market = {"areas": {"BE": {"currency": "DKK", "rules": "belgium-2023"}}}
    with pytest.raises(Refusal, match="BE settles in DKK, but this file's prices are in EUR"):
        gridsettle.replay(written(tmp_path, ELIA + "2023-07-01T02:00Z;PT15M;1;2;3;4;5\n"), market=market)
