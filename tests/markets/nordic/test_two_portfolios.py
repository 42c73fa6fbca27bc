"""What the two portfolios of nordic-2009 mean for a statement and for the studies."""

from decimal import Decimal

from tests.rigs.bills import read_records, reconciled, write_statement
from tests.rigs.live import invoke
from tests.rigs.scenarios import SCENARIOS
from tests.rigs.studies import answer
from tests.studies.test_incentives import incomes


def test_two_portfolios_are_added_up_for_a_statement_that_has_one(tmp_path):
    market = SCENARIOS["awkward-nordic-2009"]
    invoke("replay", market, "--out", tmp_path, "--format", "csv", "--format", "xml")
    assert all(reconciled(market, report)["agrees"] for report in tmp_path.glob("imbalance_*.xml"))
    sums = {}
    for record in read_records(tmp_path / "settlements.csv"):
        key = {name: record[name] for name in ("area", "start", "brp")}
        total = sums.setdefault(tuple(key.values()), key | {"imbalance_mwh": 0, "amount": 0})
        total |= {name: total[name] + Decimal(record[name]) for name in ("imbalance_mwh", "amount")}
    answer = reconciled(market, write_statement(tmp_path / "s.csv", list(sums.values())))
    assert (answer["agrees"], answer["agreeing"]) == (True, len(sums))


def test_each_party_settles_in_its_own_portfolio():
    assert incomes("nordic-2009") == incomes("one-price")[:3] + incomes("two-price")[3:]


def test_of_two_portfolios_the_larger_is_studied(simulated):
    found = answer("contracting", simulated, "--brp", "BRP-01", "--rules", "nordic-2009")
    assert found["periods"] == 288
    assert "two portfolios" in " ".join(found["notes"])
