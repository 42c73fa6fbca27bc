"""A made-up market, installed from outside the tree as docs/tasks/adding-a-market.md says."""

import os
import shutil

import pytest

from tests.rigs.command import run
from tests.rigs.documents import rows_of
from tests.rigs.pages import follow

pytestmark = pytest.mark.slow

REPLAY = ("replay", "prices.csv", "--rules", "island-2025", "--out", "out")
GREEDY = """from gridsettle.formulas import Quote, formula

@formula()
def {}(period):
    return Quote(period.up * 2, period.up * 2)
"""


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("island")
    assert follow("tasks/adding-a-market.md", folder) > 3
    return folder


class Site:
    """A copy of the folder in which the page was followed, to spoil its plug-in or add another."""

    def __init__(self, folder):
        self.folder, self.package = folder, folder / "site" / "island_market"

    def run(self, *words):
        return run(*words, cwd=self.folder, env=os.environ | {"PYTHONPATH": str(self.folder / "site")})

    def refusal(self, *words):
        done = self.run(*words)
        assert (done.returncode, "Traceback" in done.stderr) == (2, False), done.stdout + done.stderr
        return done.stderr

    def edit(self, name, old, new):
        text = (self.package / name).read_text()
        assert old in text
        (self.package / name).write_text(text.replace(old, new))

    def declare(self, group, line):
        """Leaves the metadata that pip would, for another distribution."""
        (info := self.folder / "site" / "other-1.dist-info").mkdir()
        (info / "METADATA").write_text("Name: other\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[gridsettle.{group}]\n{line}\n")

    def copy_as(self, name):
        shutil.copytree(self.package, self.package.with_name(name), ignore=shutil.ignore_patterns("__pycache__"))
        self.declare("markets", f"{name} = {name}")
        self.package = self.package.with_name(name)


@pytest.fixture
def site(followed, tmp_path):
    return Site(shutil.copytree(followed, tmp_path / "copy"))


def test_the_page_adds_a_rule_set_a_formula_and_a_reader(followed):
    def settlement(out):
        (row,) = rows_of(followed / out / "settlements.csv")
        return [row[column] for column in ("rules", "price", "amount", "fees")]

    assert settlement("two-prices") == ["island", "1000.00", "-2000.00", "3.00"]
    assert settlement("scarce") == ["island-2025", "850.00", "-1700.00", "0.00"]
    assert "unknown rule set 'island-2025'" in run("rules", "island-2025").stderr


def test_each_operators_files_are_verified_under_their_own_rule_set(site):
    site.copy_as("reef")
    (site.package / "formulas.py").unlink()
    (site.package / "rule_sets/island-2025.toml").rename(site.package / "rule_sets/reef-2025.toml")
    site.edit("rule_sets/reef-2025.toml", "= 20", "= 10")
    for old, new in (
        ("ISLAND", "REEF"),
        ("Island Grid", "Reef Grid"),
        ("island-2025", "reef-2025"),
        ("Scarcity", "Shortage"),
    ):
        site.edit("layouts.py", old, new)
    (site.folder / "reef.csv").write_text(
        (site.folder / "prices.csv").read_text().replace("Scarcity", "Shortage").replace("850", "900")
    )
    done = site.run("verify", "prices.csv", "reef.csv")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "ISLAND under island-2025: 1 of 1" in done.stdout and "REEF under reef-2025: 1 of 1" in done.stdout


def test_a_rule_set_with_a_built_in_name_is_refused(site):
    shutil.copy(site.package / "rule_sets/island-2025.toml", site.package / "rule_sets/one-price.toml")
    message = "the rule set 'one-price' comes from the built-in generic designs and from the plug-in island"
    assert message in site.refusal("replay", "history", "--rules", "one-price", "--out", "out")
    assert message in site.refusal("rules")


@pytest.mark.parametrize("door", ["markets", "formulas"])
def test_a_formula_with_a_built_in_name_is_refused(site, door):
    if door == "markets":
        (site.package / "formulas.py").write_text(GREEDY.format("one_price"))
    else:
        (site.package.parent / "greedy.py").write_text(GREEDY.format("one_price"))
        site.declare("formulas", "one_price = greedy:one_price")
    said = site.refusal("replay", "history", "--rules", "one-price", "--out", "out")
    assert "the formula 'one_price' comes from the built-in generic designs and from the plug-in" in said


def test_a_market_with_a_name_that_is_taken_is_refused(site):
    site.declare("markets", "generic = island_market")
    assert "the market 'generic' comes from the built-in generic designs and from the plug-in" in site.refusal(
        "rules"
    )


@pytest.mark.parametrize(
    ("title", "cause"),
    [("Island Grid", "the layout"), ("Reef Grid", "prices.csv, row 1: a layout for these columns")],
)
def test_a_layout_with_anothers_title_or_columns_is_refused(site, title, cause):
    site.copy_as("reef")
    site.edit("layouts.py", "Island Grid", title)
    said = site.refusal("convert", "prices.csv", "--out", "out")
    assert cause in said and "plug-in island" in said and "plug-in reef" in said


def test_a_formula_alone_comes_in_by_its_own_entry_point(site):
    (site.package.parent / "greedy.py").write_text(GREEDY.format("double"))
    (site.folder / "double.toml").write_text('extends = "island.toml"\nformula = "twice"\n')
    assert "unknown formula 'twice'" in site.refusal("rules", "double.toml")
    site.declare("formulas", "twice = greedy:double")
    assert site.run("replay", "history", "--rules", "double.toml", "--out", "out").returncode == 0
    assert [row["price"] for row in rows_of(site.folder / "out/settlements.csv")] == ["1600.00"]


def test_a_plug_in_may_import_a_built_in_formula(site):
    site.edit("formulas.py", "SERIES =", "from gridsettle.rules.generic.formulas import two_price\nSERIES =")
    assert site.run("rules", "two-price").returncode == 0


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "formulas.py",
            "SERIES =",
            "1 / 0\nSERIES =",
            "the plug-in island (island_market) does not load: division by zero",
        ),
        ("layouts.py", "LAYOUTS", "OTHERS", "island_market.layouts needs LAYOUTS"),
        (
            "layouts.py",
            'row.time("Hour", ZONE)',
            'row.cells["Hour"]',
            "prices.csv, row 2: Island Grid's prices: TypeError",
        ),
        (
            "../../prices.csv",
            "2025-07-01",
            "2025-13-01",
            "prices.csv, row 2, Hour: '2025-13-01 12:00' is not an ISO 8601 time",
        ),
        ("../../prices.csv", "800", "high", "prices.csv, row 2 (Up), value: 'high' is not a number"),
    ],
)
def test_a_fault_in_a_plug_in_or_its_file_is_named(site, name, old, new, message):
    site.edit(name, old, new)
    assert message in site.refusal(*REPLAY)


def test_a_misspelt_series_of_a_plug_in_brings_the_nearest(site):
    site.edit("layouts.py", '"scarcity_mwh"', '"scarcty_mwh"')
    assert "did you mean scarcity_mwh?" in site.run(*REPLAY).stderr


def test_rules_are_found_without_loading_a_reader(site):
    site.edit("layouts.py", "LAYOUTS", "1 / 0\nLAYOUTS")
    assert "island-2025" in site.run("rules").stdout
