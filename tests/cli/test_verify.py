import json

import pytest
from click.testing import CliRunner

from gridsettle.cli.main import main

PERIODS = {
    "00:00": {"day_ahead_price": 50, "published_price_short": 50, "published_price_long": 50},
    "00:15": {"day_ahead_price": -5, "published_price_short": -5, "published_price_long": "-5.01"},
    "00:30": {"direction": 1, "published_price_short": 80},
    "00:45": {"day_ahead_price": 50},
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "market.toml").write_text('[areas.A]\ntimezone = "UTC"\nrules = "one-price"\n')
    rows = [
        f"A,2025-06-01T{t}Z,{name},{value}\n" for t, series in PERIODS.items() for name, value in series.items()
    ]
    (tmp_path / "market_data.csv").write_text("area,start,series,value\n" + "".join(rows))
    return tmp_path


def verify(*arguments):
    return CliRunner().invoke(main, ["verify", *map(str, arguments)])


def test_every_period_is_accounted_for_and_differences_are_listed(folder):
    result = verify(folder, "--json", "--out", folder / "out/differences.csv")
    (area,) = json.loads(result.stdout)["areas"]
    counts = [area[name] for name in ("matched", "compared", "within_a_cent", "waiting", "unpublished")]
    assert (result.exit_code, counts) == (3, [1, 2, 2, 1, 1])
    listed = (folder / "out/differences.csv").read_text().splitlines()[1:]
    assert listed == ["A,2025-06-01T00:15:00Z,long,-5.00,-5.01,0.01"]


def test_it_succeeds_only_when_all_match(folder):
    assert verify(folder, "--to", "2025-06-01T00:30").exit_code == 3
    assert verify(folder, "--to", "2025-06-01T00:30", "--tolerance", "0.01").exit_code == 0
    waiting = verify(folder, "--tolerance", "0.01")
    assert waiting.exit_code == 3
    assert "Waiting for up_price: 1 period" in waiting.stdout


def test_no_rule_set_can_echo_the_official_price(folder):
    assert json.loads(verify(folder, "--rules", "published", "--json").stdout)["areas"][0]["compared"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--tolerance", "-1"], "is negative"), (["--from", "2025-06-01T00:45"], "nothing to verify")],
)
def test_refusals(folder, arguments, message):
    result = verify(folder, *arguments)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_it_never_writes_over_an_input(folder):
    assert "is one of the inputs" in verify(folder, "--out", folder / "market_data.csv").stderr


def test_an_areas_name_stays_text_in_a_spreadsheet(tmp_path):
    rows = "".join(f"=A,2025-06-01T00:15Z,{name},{v}\n" for name, v in PERIODS["00:15"].items())
    (tmp_path / "prices.csv").write_text("area,start,series,value\n" + rows)
    verify(tmp_path / "prices.csv", "--rules", "one-price", "--out", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines()[1] == "'=A,2025-06-01T00:15:00Z,long,-5.00,-5.01,0.01"
