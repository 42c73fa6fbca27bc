"""The figures that the page is given."""

from datetime import date

from gridsettle.model.units import money_text
from gridsettle.settle.ledger import BALANCING
from gridsettle.web.page_overview import Overview
from tests.rigs.live import Live, invoke, messages_of


def test_the_balance_runs_on_from_the_day_before_and_through_a_clearing(store_url, tmp_path):
    invoke("simulate", "--out", tmp_path / "market", "--days", 2, "--meters", 10)
    with Live(store_url, tmp_path / "market" / "market.toml") as live:
        live.take_all(messages_of(tmp_path / "market"))
        live.settle()
        span = ("--from", "2025-06-02", "--to", "2025-06-02T12:00")
        assert invoke("account", "clear", "--store", store_url, *span, "--target", 30).exit_code == 0
        with live.store.reading() as tx:
            area = live.store.market(tx).areas["DK1"]
            first, second = (Overview(tx, area, date(2025, 6, day), None).document(None) for day in (2, 3))
        assert next(period for period in first["periods"] if period["label"] == "11:45")["balance"] == "30.00"
        assert second["periods"][-1]["balance"] == money_text(live.balances("DK1")[BALANCING])
