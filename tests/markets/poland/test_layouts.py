"""PSE's report of energy prices."""

import json
from decimal import Decimal

import pytest

import gridsettle
from tests.rigs.documents import rows_of
from tests.rigs.downloads import counts, outcome, verified

ROW = {"dtime": "2025-03-04 00:00:00", "dtime_utc": "2025-03-03 23:00:00", "period": "23:45 - 24:00"}
ROW |= {"business_date": "2025-03-03", "sk_cost": -25, "cen_cost": 400, "csdac_pln": 400, "ceb_sr_cost": 300}


def report(folder, rows):
    (folder / "pse.json").write_text(json.dumps({"value": rows}))
    return folder / "pse.json"


def test_the_official_prices_match(files, tmp_path):
    (path,) = files("pl/*.csv")
    rows = [{k: v if k == "dtime_utc" else float(v) for k, v in row.items()} for row in rows_of(path)]
    assert counts(verified(path)) == counts(verified(report(tmp_path, rows))) == (31, 31)


def test_a_row_is_stamped_with_its_end_and_gives_the_cost(tmp_path):
    (park := tmp_path / "park.csv").write_text("Time,Sold (MWh),Made (MWh)\n2025-03-03 23:45,3,1\n")
    found = gridsettle.cost(park, report(tmp_path, [ROW | {"cen_cost": 450}]), sold="Sold", produced="Made")
    assert (found.amount, found.cost, found.currency) == (Decimal(-900), Decimal(100), "PLN")


@pytest.mark.parametrize(
    ("blank", "lacks"),
    [
        ("sk_cost", "system_imbalance_mw"),
        ("ceb_sr_cost", "balancing_energy_price"),
        ("csdac_pln", "day_ahead_price"),
    ],
)
def test_a_blank_input_is_awaited(tmp_path, blank, lacks):
    assert outcome(gridsettle.replay(report(tmp_path, [ROW | {blank: None}]), rules="poland-2024")) == lacks


def test_an_end_off_the_quarter_hours_is_refused(tmp_path):
    with pytest.raises(gridsettle.Refusal, match=r"record 1, dtime_utc: .* is not the end of a quarter-hour"):
        gridsettle.verify(report(tmp_path, [ROW | {"dtime_utc": "2025-03-03 22:59:00"}]))
