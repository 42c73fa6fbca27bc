"""`cost` finds a sheet's times, lengths and units, however they are written."""

from datetime import UTC, timedelta
from decimal import ROUND_HALF_UP, Decimal, localcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.model import arrays
from gridsettle.readers.dialects.rounded_energy import in_wh
from tests.rigs.sheets import (
    AUTUMN,
    NOON,
    ROLES,
    SPRING,
    ZONE,
    costed,
    figures,
    local,
    prices,
    save,
    starts,
)

RIGHT = (4, "-310.00", "210.00")
FORECAST, ACTUAL = [40, 40, 40, 40], [36, 48, 40, 28]
QUARTER = timedelta(minutes=15)
TIMES = {
    "Time": lambda t: local(t),
    "Zeitstempel": lambda t: local(t, "%d.%m.%Y %H:%M:%S"),
    "": lambda t: t.astimezone(ZONE).isoformat(" "),
    "TimeUTC": lambda t: f"{t:%Y-%m-%dT%H:%M}",
    "timestamp_utc,timestamp_local": lambda t: f"{t:%Y-%m-%d %H:%M},{local(t)}",
    "Period ending": lambda t: local(t + QUARTER),
    "Date,Time": lambda t: local(t, "%d.%m.%Y,%H:%M"),
    "Datum,von,bis": lambda t: f"{local(t, '%d.%m.%Y,%H:%M')},{local(t + QUARTER, '%H:%M')}",
    "Date,Interval": lambda t: f"{local(t, '%Y-%m-%d,%H:%M')}-{local(t + QUARTER, '%H:%M')}",
    "Od,Po": lambda t: f"{local(t)},{local(t + QUARTER)}",
    "MTU (CET/CEST)": lambda t: f"{local(t, '%d.%m.%Y %H:%M')} - {local(t + QUARTER, '%d.%m.%Y %H:%M')}",
    "Issued,Delivery": lambda t: f"{local(t - 4 * QUARTER)},{local(t)}",
    "Excel time": lambda t: f"{(t.astimezone(ZONE).replace(tzinfo=UTC).timestamp() / 86400 + 25569):.6f}",
    "epoch": lambda t: f"{t.timestamp():.0f}000",
    "Run,Delivery": lambda t: f"2025-06-01 11:00,{local(t)}",
}


def sheet_of(path, header, cells, actual=ACTUAL, forecast=FORECAST):
    rows = (f"{cell},{f},{a}" for cell, f, a in zip(cells, forecast, actual, strict=True))
    return save(path / "park.csv", f"{header},Forecast (MW),Actual (MW)", *rows)


@pytest.mark.parametrize("header", TIMES)
def test_the_time_is_found(tmp_path, hour, header):
    assert figures(costed(sheet_of(tmp_path, header, map(TIMES[header], starts(NOON, 4))), hour, *ROLES)) == RIGHT


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize("header", TIMES)
@pytest.mark.parametrize("order", [1, -1])
def test_every_period_of_a_clock_change_meets_its_own_price(tmp_path, first, header, order):
    count = 120
    price_file, actual = prices(tmp_path / "prices.csv", first, list(range(count))), [4 * n for n in range(count)]
    cells = list(map(TIMES[header], starts(first, count)))
    park = sheet_of(tmp_path, header, cells[::order], actual[::order], [0] * count)
    assert figures(costed(park, price_file, *ROLES))[:2] == (count, f"{sum(n * n for n in range(count))}.00")


@pytest.mark.parametrize(("column", "minutes", "number"), [("ISP", 15, 1), ("Hour", 60, 1), ("Hour", 60, 0)])
def test_a_date_with_the_number_of_its_period(tmp_path, column, minutes, number):
    count = 25 * 60 // minutes
    cells = [
        f"2025-10-26,{n + 1 if number else local(t, '%H')}" for n, t in enumerate(starts(AUTUMN, count, minutes))
    ]
    park = sheet_of(tmp_path, f"Date,{column}", cells, [n * 60 // minutes for n in range(count)], [0] * count)
    answer = costed(park, prices(tmp_path / "prices.csv", AUTUMN, list(range(count)), minutes=minutes), *ROLES)
    assert figures(answer)[:2] == (count, f"{sum(n * n for n in range(count))}.00")


@pytest.mark.parametrize(
    ("forecast", "actual", "factors"),
    [
        ("F [kW]", "A [kW]", (1000, 1000)),
        ("f_mwh", "a_kwh", (0.25, 250)),
        ("F in MWh/h", "A (W)", (1, 10**6)),
        ("ForecastMW", "Actual Wh", (1, 250_000)),
    ],
)
def test_each_column_has_the_unit_of_its_heading(tmp_path, hour, forecast, actual, factors):
    rows = (
        f"{local(t)},{f * factors[0]},{a * factors[1]}"
        for t, f, a in zip(starts(NOON, 4), FORECAST, ACTUAL, strict=True)
    )
    park = save(tmp_path / "park.csv", f"Time,{forecast},{actual}", *rows)
    assert figures(costed(park, hour, "--sold", forecast, "--produced", actual)) == RIGHT


@pytest.mark.parametrize(
    ("above", "more", "below"),
    [(["Output in MW", ""], ("", ""), []), ([], (",Unit", ",MW"), []), ([], ("", ""), [",MW,MW"])],
)
def test_the_unit_may_stand_in_a_title_a_column_or_a_row(tmp_path, hour, above, more, below):
    rows = (f"{local(t)},{f},{a}{more[1]}" for t, f, a in zip(starts(NOON, 4), FORECAST, ACTUAL, strict=True))
    park = save(tmp_path / "park.csv", *above, f"Time,F,A{more[0]}", *below, *rows)
    assert figures(costed(park, hour, "--sold", "F", "--produced", "A")) == RIGHT


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "json", "zoned.parquet"])
def test_other_containers(tmp_path, park, hour, kind):
    frame, path = pd.read_csv(park, parse_dates=["Time"]), tmp_path / f"park.{kind}"
    if kind == "xlsx":
        frame.to_excel(path, startrow=2, index=False, engine="xlsxwriter")
    elif kind == "json":
        frame.to_json(path, orient="records", date_format="iso")
    else:
        frame = frame.set_index("Time")
        (frame.tz_localize(ZONE) if "zoned" in kind else frame).to_parquet(path)
    assert figures(costed(path, hour, *ROLES)) == RIGHT


def test_a_number_with_both_marks_shows_which_one_is_for_thousands(tmp_path, hour):
    park = save(tmp_path / "park.csv", "Time,F (kWh),A (kWh)", f'{local(NOON)},"3,760","4,760.5"')
    assert costed(park, hour, "--sold", "F", "--produced", "A")["long_mwh"] == "1.000500"


def test_parks_that_are_spelt_nearly_alike_cause_a_warning(tmp_path, hour):
    park = sheet_of(
        tmp_path, "Park,Time", map("{},{}".format, ("Nord", "Nord", "NORD.", "NORD."), map(local, starts(NOON, 4)))
    )
    assert "'Nord' and 'NORD.' are taken for two parks" in costed(park, hour, *ROLES)["said"]


def test_a_german_export_with_titles_and_a_total(tmp_path, hour):
    rows = (
        f"{local(t, '%d.%m.%Y %H:%M')};10.000,0;{a * 250:,},0".replace(",000", ".000")
        for t, a in zip(starts(NOON, 4), ACTUAL, strict=True)
    )
    park = save(
        tmp_path / "park.csv",
        "Windpark Nord;;",
        "",
        "Zeit;Prognose (kWh);Ist (kWh)",
        *rows,
        "Summe;40.000,0;38.000,0",
    )
    answer = costed(park, hour, "--sold", "prognose", "--produced", "Ist (kWh)")
    assert figures(answer) == RIGHT
    assert "is a total" in answer["said"]


@pytest.mark.parametrize(("minutes", "amount"), [(60, "960.00"), (30, "960.00"), (10, "960.00"), (5, "960.00")])
def test_rows_need_not_last_a_period(tmp_path, minutes, amount):
    count, price_file = 240 // minutes, prices(tmp_path / "prices.csv", NOON, [80, 20, 50, 90] * 4)
    park = sheet_of(tmp_path, "Time", map(local, starts(NOON, count, minutes)), [44] * count, [40] * count)
    answer = costed(park, price_file, *ROLES)
    assert figures(answer)[:2] == (16, amount)
    assert f"for {minutes} minutes each" in answer["how_read"][1]


def test_a_sheet_may_go_from_hours_to_quarter_hours(tmp_path):
    times = [*starts(NOON, 8, 60), *starts(NOON + timedelta(hours=8), 8)]
    park = sheet_of(tmp_path, "Time", map(local, times), [44] * 16, [40] * 16)
    answer = costed(park, prices(tmp_path / "prices.csv", NOON, [10] * 40), *ROLES)
    assert figures(answer)[:2] == (40, "400.00")
    assert "for 15 or 60 minutes each" in answer["how_read"][1]


def test_an_hourly_column_beside_one_of_quarter_hours(tmp_path):
    rows = (f"{local(t)},{'' if t.minute else 40},11" for t in starts(NOON, 32))
    park = save(tmp_path / "park.csv", "Time,F (MWh),A (MWh)", *rows)
    answer = costed(park, prices(tmp_path / "prices.csv", NOON, [10] * 32), "--sold", "F", "--produced", "A")
    assert figures(answer)[:2] == (32, "320.00")


def test_a_missing_row_is_a_gap_and_lengthens_no_other(tmp_path, hour):
    park = sheet_of(
        tmp_path, "Time", map(local, (NOON, NOON + 2 * QUARTER, NOON + 3 * QUARTER)), [36, 40, 28], [40] * 3
    )
    answer = costed(park, hour, *ROLES, status=3)
    assert figures(answer) == (3, "-350.00", "150.00")
    assert [(gap["start"], gap["reason"]) for gap in answer["left_out"]] == [("2025-06-02T10:15:00Z", "no row")]


@pytest.mark.parametrize("blank", ["", "NaN", "n/a", "-", "#N/A"])
def test_a_missing_value_is_never_0(tmp_path, hour, blank):
    park = sheet_of(tmp_path, "Time", map(local, starts(NOON, 4)), [36, 48, 40, blank], [blank, 40, 40, 40])
    answer = costed(park, hour, *ROLES, status=3)
    assert figures(answer) == (2, "40.00", "60.00")
    assert [gap["reason"] for gap in answer["left_out"]] == [
        "no value in 'Forecast (MW)'",
        "no value in 'Actual (MW)'",
    ]


def test_a_period_that_is_measured_in_part_is_left_out(tmp_path, hour):
    park = sheet_of(tmp_path, "Time", map(local, starts(NOON, 6, 5)), [44, 44, 44, 44, "", 44], [40] * 6)
    assert figures(costed(park, hour, *ROLES, status=3)) == (1, "80.00", "-30.00")


def test_a_repeated_row_counts_once(tmp_path, park, hour):
    lines = park.read_text().splitlines()
    answer = costed(save(park, *lines, lines[1]), hour, *ROLES)
    assert figures(answer) == RIGHT
    assert "counted once: 1 value" in answer["how_read"][1]


def test_a_forecast_is_rounded_to_the_wh_and_that_is_said(tmp_path, hour):
    park = save(tmp_path / "park.csv", "Time,F (MWh),A (MWh)", f"{local(NOON)},1.23456789012345,2.2345675")
    answer = costed(park, hour, "--sold", "F", "--produced", "A")
    assert (answer["scheduled_mwh"], answer["production_mwh"]) == ("-1.234568", "2.234568")
    assert "Rounded to the Wh: 1 value" in answer["how_read"][1]


@given(
    st.lists(st.decimals(-9999, 9999, places=12) | st.decimals(-9, 9, places=7), min_size=1),
    st.sampled_from([("mwh", 6), ("kwh", 3), ("mw", 6), ("kw", 3), ("w", 0)]),
    st.sampled_from([5, 15, 45, 60]),
)
def test_energy_is_rounded_once_and_half_away_from_zero(numbers, unit, minutes):
    numbers = [number for number in numbers if len(number.as_tuple().digits) < 16] or [Decimal("0.0000005")]
    texts = arrays.from_texts([f"{number:f}" for number in numbers])
    wh, _ = in_wh(texts, np.full(len(numbers), minutes * 60), unit[0], str)
    with localcontext(prec=60):
        exact = (n.scaleb(unit[1]) * (60 if unit[0].endswith("h") else minutes) / 60 for n in numbers)
        assert wh.tolist() == [int(each.to_integral_value(ROUND_HALF_UP)) for each in exact]
