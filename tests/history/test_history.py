import csv
import random
import shutil

import pytest

from gridsettle.history.history import History
from gridsettle.history.memory_budget import Budget
from gridsettle.history.running_totals import RunningTotals
from gridsettle.model.periods import HOUR, Span
from gridsettle.model.records import PRICES, SETTLEMENTS
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import load_market
from gridsettle.rules.ruleset import load_rule_set
from gridsettle.writers.results.folder import ResultFiles
from tests.rigs.machine import CHECKOUT
from tests.rigs.random_market import write_random_market
from tests.rigs.results import assert_same_bytes

SCENARIOS = CHECKOUT / "tests" / "scenarios"


def load(*paths, **options):
    sources = Sources(paths)
    return History.load(sources, load_market(sources.market_files), **options)


def write(history, out):
    with ResultFiles(out) as results:
        for figures in history.all_figures(results.reject):
            results.write(figures)
    return out


def scatter(source, target, chance):
    """The same facts, shuffled, some of them twice, and dealt over several folders."""
    folders = [target / str(number) for number in range(chance.randint(1, 4))]
    for folder in folders:
        folder.mkdir(parents=True)
    shutil.copy(source / "market.toml", folders[0])
    for path in sorted(source.glob("*.csv")):
        header, *rows = path.read_text().splitlines(keepends=True)
        rows += chance.sample(rows, len(rows) // 3)
        chance.shuffle(rows)
        for number, folder in enumerate(folders):
            (folder / path.name).write_text(header + "".join(rows[number :: len(folders)]))
    return folders


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["awkward-one-price", "awkward-two-price", "grid-loss", "coupled-areas"])
def test_order_duplicates_and_budgets_change_no_byte(name, seed, tmp_path):
    chance = random.Random(f"{name} {seed}")
    budget = Budget([0, 500][seed % 2], chance.choice([1, 40, 999]), chance.choice([1, 30]), chance.randint(3, 50))
    budget = budget._replace(window_seconds=chance.choice([1, 3 * HOUR]))
    scattered = load(*scatter(SCENARIOS / name, tmp_path / "in", chance), budget=budget)
    assert_same_bytes(write(load(SCENARIOS / name), tmp_path / "a"), write(scattered, tmp_path / "b"))


def test_many_holders_are_summed_in_one_table_to_the_same_bytes(tmp_path, monkeypatch):
    folder, added, add = write_random_market(random.Random(3), tmp_path / "in", wide=True), [], RunningTotals.add
    monkeypatch.setattr(RunningTotals, "add", lambda *args: added.append(args) or add(*args))
    apart = write(load(folder, budget=Budget(bucket_pieces=40, total_cells=0)), tmp_path / "apart")
    assert not added
    assert_same_bytes(apart, write(load(folder, budget=Budget(bucket_pieces=40)), tmp_path / "together"))
    assert len(added) > 5


def test_rejections_come_in_one_order_whatever_the_budget(tmp_path):
    folder = shutil.copytree(SCENARIOS / "matched-trades", tmp_path / "in")
    lines = (folder / "meters.csv").read_text().splitlines(keepends=True)
    (folder / "meters.csv").write_text("".join(lines[:-3]))
    usual, tight = (
        write(load(folder), tmp_path / "a"),
        write(load(folder, budget=Budget(0, 1, 1, 1, 1)), tmp_path / "b"),
    )
    assert_same_bytes(usual, tight)
    with (usual / "rejected.csv").open() as file:
        assert {row["reason"].split(":")[0] for row in csv.DictReader(file)} == {"meter", "submitted_at"}


@pytest.fixture
def two_members(tmp_path):
    files = {
        "market.toml": '[areas.A]\nrules = "one-price"',
        "meters.csv": "meter,area,brp,kind,member\nm1,A,b,production,x\nm2,A,b,production,y",
        "readings.csv": "meter,start,wh\nm1,1995-01-01T00:00Z,1\nm2,1995-01-01T00:00Z,2\nm1,2095-01-01T00:00Z,4",
        "market_data.csv": "area,start,series,value\nA,1995-01-01T00:00Z,day_ahead_price,50",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    return tmp_path


def test_a_reading_that_crosses_windows_counts_once_and_is_rejected_once(two_members, tmp_path_factory):
    rows = ["m1,1995-01-01T02:30Z,1003,300,1", "m1,1995-01-01T00:00Z,77,240,2", "m3,1995-01-01T00:15Z,9,300,1"]
    (two_members / "readings.csv").write_text("\n".join(["meter,start,wh,minutes,version", *rows, ""]))
    whole, cut = (
        write(load(two_members, budget=budget), tmp_path_factory.mktemp("out"))
        for budget in (Budget(), Budget(0, 1, window_seconds=1))
    )
    assert_same_bytes(whole, cut)
    _, rejection = (cut / "rejected.csv").read_text().splitlines()
    assert "from 1995-01-01T00:15:00Z to 1995-01-01T05:15:00Z" in rejection


def test_a_century_without_facts_is_skipped(two_members):
    history = load(two_members)
    parts = history.parts(history.market.area("A"), Span())
    assert [str(part)[:10] for part in parts] == ["1995-01-01", "2095-01-01"]


def test_members_can_be_kept_apart_and_still_settle_as_one_brp(two_members):
    history = load(two_members, by_member=True)
    area = history.market.area("A")
    metered = history.inputs(area, history.parts(area, Span())[0]).metered
    assert {history.holders[h].member: wh for h, wh in zip(metered.holder, metered.wh, strict=True)} == {
        "x": 1,
        "y": 2,
    }
    assert next(history.figures(area, Span())).tables[SETTLEMENTS]["imbalance_wh"].to_pylist() == [3]


def test_one_history_settles_under_other_rules(two_members):
    history = load(two_members)
    other = history.market.area("A").under(load_rule_set("two-price", two_members))
    assert next(history.figures(other, Span())).tables[PRICES]["rules"].to_pylist() == ["two-price"]
