"""Energinet's downloads."""

import pandas as pd
import pytest

import gridsettle
from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import Refusal
from tests.readers.tables.test_table_traps import readings
from tests.readers.test_sources import batches, folder
from tests.rigs.desk import desk_at
from tests.rigs.downloads import outcome, written

ENERGINET = (
    "TimeUTC,PriceArea,ImbalancePriceEUR,SpotPriceEUR,DominatingDirection,aFRRUpMW,aFRRVWAUpEUR,aFRRDownMW,"
    "aFRRVWADownEUR,mFRRMarginalPriceUpEUR,mFRRMarginalPriceDownEUR"
)


@pytest.mark.parametrize(
    ("cells", "rules", "expected"),
    [
        ("90,50,1,3,80,0,0,90,50", "one-price", ("short", 90)),
        ("90,50,1,3,95,0,0,90,50", "denmark-2025", ("short", 95)),
        ("50,50,,3,95,0,0,50,50", "denmark-2025", ("balanced", 50)),
        (",50,1,3,80,0,0,,", "denmark-2025", "mfrr_up_price"),
        (",50,0,3,80,0,0,,", "denmark-2025", "mfrr_up_price"),
        (",50,,3,80,0,0,,", "one-price", "mfrr_up_price"),
        (",50,-1,0,0,-3,10,50,", "denmark-2025", "mfrr_down_price"),
    ],
)
def test_energinet_s_row_gives_regulating_prices_and_waits_while_half_published(tmp_path, cells, rules, expected):
    path = written(tmp_path, f"{ENERGINET}\n2025-06-02 00:00:00,DK1,{cells}\n")
    assert outcome(gridsettle.replay(path, rules=rules)) == expected


def test_another_source_of_the_regulating_price_outranks_energinet_s_mfrr(tmp_path):
    row = "2025-06-02 00:00:00,DK1,90,50,1,3,80,0,0,90,50"
    path = written(tmp_path, f"{ENERGINET}\n{row}\n")
    other = pd.DataFrame([{"area": "DK1", "series": "up_price", "start": "2025-06-02T00:00Z", "value": 99}])
    assert outcome(gridsettle.replay(path, market_data=other, rules="one-price")) == ("short", 99)


EXPORT = """\
TimeUTC;PriceArea;ImbalancePriceEUR;SpotPriceEUR;DominatingDirection;aFRRUpMW;aFRRVWAUpEUR;aFRRDownMW;\
aFRRVWADownEUR;mFRRMarginalPriceUpEUR;mFRRMarginalPriceDownEUR
2026-01-01 00:00:00;DK1;70,5;50;1;3,2;0;0;0;70,5;50
2026-01-01 00:15:00;DK1;;;;;;;;;
"""


def test_energinets_prices_become_market_data(tmp_path):
    [batch] = batches(folder(tmp_path, {"export.csv": EXPORT}))
    rows = zip(*(column.tolist() for column in batch.values), strict=True)
    assert {(utc_text(t)[11:16], batch.keys[key][1]): str(batch.numbers[n]) for key, t, _, n, *_ in rows} == {
        ("00:00", "direction"): "1",
        ("00:00", "day_ahead_price"): "50",
        ("00:00", "mfrr_up_price"): "70.5",
        ("00:00", "mfrr_down_price"): "50",
        ("00:00", "afrr_up_price"): "0",
        ("00:00", "published_price_short"): "70.5",
        ("00:00", "published_price_long"): "70.5",
        ("00:00", "up_price"): "70.5",
        ("00:00", "down_price"): "50",
        ("00:15", "half_published"): "1",
    }


def test_a_bad_cell_of_energinets_is_named_by_its_own_column(tmp_path):
    with pytest.raises(Refusal, match=r"row 2 \(SpotPriceEUR\), value: 'x' is not a number"):
        batches(folder(tmp_path, {"export.csv": EXPORT.replace(";50;1", ";x;1")}))


def test_energinets_float_noise_is_taken_off(desk):
    rows = [f"2025-01-01 0{n}:00:00;DK1;{cell}" for n, cell in enumerate(["95,620003", "1234,560059", "1,234567"])]
    read = desk.convert(readings(*rows, header="HourUTC;PriceArea;SpotPriceEUR"))
    assert [(row["value"], row["minutes"]) for row in read] == [
        ("95.62", "60"),
        ("1234.56", "60"),
        ("1.234567", "60"),
    ]


def test_a_half_published_row_waits_and_is_completed_by_the_next_download(url, tmp_path):
    hour = ("--from", "2025-06-02T00:00Z", "--to", "2025-06-02T00:15Z")
    with desk_at(url, tmp_path) as desk:
        desk.save(prices=[ENERGINET, "2025-06-02 00:00:00,DK1,,50,1,3,80,0,0,,"])
        desk.start('[areas.DK1]\nrules = "denmark-2025"\n')
        assert "half published" in desk.command("close", *hour, status=2)
        desk.put(prices=[ENERGINET, "2025-06-02 00:00:00,DK1,90,50,1,3,80,0,0,90,50"])
        assert desk.lacks(*hour) == []
        desk.assert_as_replay()
