import json

import pytest

from gridsettle.model.refusal import Refusal
from tests.rigs.downloads import series, written

TENNET = (
    "Timeinterval Start Loc;Isp;Currency Unit Name;Price Measurement Unit Name;"
    "Price Dispatch Up;Price Dispatch Down;Price Shortage;Price Surplus;Regulation State\n"
)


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


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TENNET + "2024-01-01T00:00;1;GBP;MWh;6;;6;6;1\n", "row 2, Currency Unit Name: 'GBP' is not EUR"),
        (TENNET + "2024-10-27T02:00;10;EUR;MWh;6;;6;6;1\n", "occurs twice"),
        (TENNET + "2024-03-31T02:00;9;EUR;MWh;6;;6;6;1\n", "does not exist"),
        (TENNET.replace("Isp", "No"), "need the column Isp"),
        ('{"Response": {"informationType": "BALANCE_DELTA"', "cannot be read as TenneT's balance delta"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(Refusal, match=message):
        series(written(tmp_path, text), "up_price")


def reply(kind, point, **series):
    points = {"Points": [{"timeInterval_start": "2025-06-20T00:00", "isp": "1", **point}]}
    return json.dumps({"Response": {"informationType": kind, "TimeSeries": [series | {"Period": points}]}})


def test_tennets_settlement_prices_in_json(tmp_path):
    point = {"dispatch_up": "91.00", "dispatch_down": None, "shortage": "91.00", "surplus": "90.00"}
    units = {"currency_Unit_name": "EUR", "price_Measurement_Unit_name": "MWh"}
    text = reply("SETTLEMENT_PRICES", point | {"regulation_state": 1}, **units)
    path = written(tmp_path, text)
    assert series(path, "published_price_short") == series(path, "up_price") == {"2025-06-19T22:00": 91}
    assert (series(path, "published_price_long"), series(path, "down_price")) == ({"2025-06-19T22:00": 90}, {})
    with pytest.raises(Refusal, match="record 1, currency_Unit_name: 'GBP' is not EUR"):
        series(written(tmp_path, text.replace("EUR", "GBP")), "up_price")


def test_tennets_settled_volumes_are_not_prices(tmp_path):
    with pytest.raises(Refusal, match="need a mapping"):
        series(
            written(tmp_path, reply("SETTLED_IMBALANCE_VOLUMES", {"surplus": "2", "shortage": "1"})), "up_price"
        )


def test_the_reference_reply(shared):
    path = shared / "faults/files/11-json-replies/prices.json"
    assert series(path, "published_price_short") == {"2025-06-19T22:00": 91}
