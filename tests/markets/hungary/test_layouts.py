"""MAVIR's workbooks."""

from tests.rigs.downloads import counts, series, verified
from tests.rigs.workbooks import write_workbook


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


def test_official_prices_are_reproduced(files):
    assert counts(verified(*files("hu/*.xlsx"), "--tolerance", "5")) == (8_208, 8_928)
