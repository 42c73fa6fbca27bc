"""`replay --report`, and the files of charts that other commands write, in Chromium with no network."""

import csv
import json
from contextlib import contextmanager
from decimal import Decimal

import pandas as pd
import pytest

from gridsettle.charts.document import Chart, Section, Table, write_sections
from tests.rigs.browser import NARROW, chromium, drawn_charts, fits, watched_tab
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT

CASE = CHECKOUT / "tests" / "scenarios" / "matched-trades"
HOSTILE = "</script><img src=x onerror=alert(1)>\"'$title"


@pytest.fixture(scope="module")
def opened():
    with chromium() as browser:

        @contextmanager
        def offline(path, **options):
            with watched_tab(browser, path.as_uri(), offline=True, **options) as tab:
                tab.goto(path.as_uri())
                yield tab

        yield offline


def charts_of(tab):
    return [json.loads(chart.get_attribute("chart")) for chart in tab.locator("drawn-chart").all()]


def test_a_report_draws_the_figures_of_the_result_files(opened, tmp_path):
    out = tmp_path / "out"
    invoke("replay", CASE, "--out", out, "--report")
    with opened(out / "report.html") as tab:
        assert len(drawn_charts(tab)) == 6
        prices, _, _, balance, *_ = charts_of(tab)
    for chart, name, column in ((prices, "prices", "price_short"), (balance, "account", "balance")):
        with (out / f"{name}.csv").open() as file:
            written = [float(row[column]) for row in csv.DictReader(file)]
        assert [value for value in chart["series"][0]["values"] if value is not None] == written
    assert {"2025-10-26T02:00+02:00", "2025-10-26T02:00+01:00"} <= set(prices["x"])

    invoke("replay", CASE, "--out", out, "--report", tmp_path / "new" / "again.html")
    assert (tmp_path / "new" / "again.html").read_bytes() == (out / "report.html").read_bytes()


def test_a_year_of_two_areas_is_shown_by_local_day(opened, tmp_path):
    hours = pd.date_range("2024-12-31T23:00Z", periods=365 * 24, freq="h").strftime("%Y-%m-%dT%H:%MZ")
    rows = [(area, hour, "day_ahead_price", n % 2 * 10) for area in "AB" for n, hour in enumerate(hours)]
    pd.DataFrame(rows, columns=["area", "start", "series", "value"]).to_csv(
        tmp_path / "market_data.csv", index=False
    )
    about = 'timezone = "Europe/Oslo"\ncurrency = "NOK"\nperiod_minutes = 60\nrules = "one-price"\n'
    (tmp_path / "market.toml").write_text("".join(f"[areas.{area}]\n{about}" for area in "ABC"))
    assert invoke("replay", tmp_path, "--out", tmp_path / "out", "--report").exit_code == 0
    with opened(tmp_path / "out" / "report.html", viewport=NARROW) as tab:
        assert tab.locator("h2").all_inner_texts() == ["A", "B", "C"]
        assert drawn_charts(tab).count("Imbalance prices") == 2
        assert fits(tab)
        prices = charts_of(tab)[0]
    means = dict(zip(prices["x"], prices["series"][2]["values"], strict=True))
    assert (len(means), means["2025-01-01"], means["2025-03-30"]) == (365, 5, 110 / 23)
    assert (tmp_path / "out" / "report.html").stat().st_size < 300_000


@pytest.mark.parametrize("name", ["readings.csv", "folder.html", "readings.csv/report.html"])
def test_a_report_that_has_no_place_is_refused_with_nothing_written(name, tmp_path):
    (tmp_path / "readings.csv").write_text("an input")
    (tmp_path / "folder.html").mkdir()
    done = invoke("replay", "--report", tmp_path / name, CASE, "--out", tmp_path / "out")
    assert (done.exit_code, "--report" in done.output, (tmp_path / "out").exists()) == (2, True, False)
    assert (tmp_path / "readings.csv").read_text() == "an input"


def test_any_chart_draws_and_any_text_stays_text(opened, tmp_path):
    series = {HOSTILE: [1, None, Decimal("2.5")], "other": [float("nan"), -1, 3]}
    charts = [
        Chart(f"{HOSTILE} {style}", HOSTILE, HOSTILE, x, series, style)
        for x in ([0.3, 0.1, 0.2], [HOSTILE, "b", "c"])
        for style in ("lines", "steps", "bars")
    ]
    table = Table(HOSTILE, [HOSTILE, "amount"], [[HOSTILE, Decimal("-1234567890123456.70")], [None, None]])
    section = Section("", "", {}, [*charts, Chart("Empty", "", "", [], {})], [table])
    write_sections(tmp_path / "r.html", HOSTILE, [section])
    with opened(tmp_path / "r.html") as tab:
        assert drawn_charts(tab) == [chart.title for chart in charts]
        assert (tab.title(), tab.locator("img").count()) == (HOSTILE, 0)
        assert tab.locator(".scroll td").all_inner_texts() == [HOSTILE, "-1,234,567,890,123,456.70", "", ""]
