"""The report of `cost --out`, in a real browser."""

import re

import pytest

from tests.rigs.browser import NARROW, WIDE, chromium, drawn_charts, fits, watched_tab
from tests.rigs.documents import rows_of
from tests.rigs.sheets import HEADER, NOON, ROLES, costed, local, prices, save, starts

NAME = "=1+<img src=x onerror=alert(1)>"


@pytest.fixture
def report(tmp_path):
    """Short by 1 MWh throughout. The system is short in two periods of three, and four of those are dear."""
    count = 400
    price_file = prices(
        tmp_path / "prices.csv",
        NOON,
        [1050 if n in (0, 1, 3, 4) else 40 if n % 3 == 2 else 60 for n in range(count)],
    )
    directions = (
        f"DK1,direction,{t.isoformat()},15,{-1 if n % 3 == 2 else 1}" for n, t in enumerate(starts(NOON, count))
    )
    save(price_file, *price_file.read_text().splitlines(), *directions)
    rows = (f"{local(t)},{NAME},44,40" for t in starts(NOON, count))
    park = save(tmp_path / "park.csv", HEADER.replace("Time", "Time,Park"), *rows, f"{local(NOON)},Other,1,1")
    assert costed(park, price_file, *ROLES, "--out", "out")["cost"] == "5300.00"
    return tmp_path / "out" / "report.html"


def test_its_figures(report):
    text = " ".join(re.sub("<[^>]+>", " ", report.read_text(encoding="utf-8").partition("<main>")[2]).split())
    assert "The worst 1% of the periods make up 75.5% of the cost" in text
    assert "Against the system 6,630.00 267 0.000 267.000 -19,980.00 -13,350.00" in text
    assert "With the system -1,330.00 133 0.000 133.000 -5,320.00 -6,650.00" in text
    assert "The forecast that you traded was too high" in text and "Bias +10.0 %" in text


def test_a_parks_name_stays_text_in_a_spreadsheet(report):
    assert rows_of(report.with_name("park_periods.csv"))[0]["park"] == f"'{NAME}"


@pytest.mark.parametrize("viewport", [WIDE, NARROW])
def test_it_is_drawn_and_fits(report, viewport):
    with chromium() as browser, watched_tab(browser, report.as_uri(), viewport=viewport) as tab:
        tab.goto(report.as_uri())
        tab.wait_for_selector("drawn-chart canvas")
        assert len(drawn_charts(tab)) == 8
        assert tab.get_by_text(NAME).count() == 1
        assert fits(tab)


def test_prices_alone_do_not_pass_for_a_system_in_balance(tmp_path, park, hour):
    assert {period["direction"] for period in costed(park, hour, *ROLES, "--out", "out")["dearest"]} == {None}
    assert "do not give the system&#x27;s direction" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
