"""The figures that the page is given."""

from datetime import date, timedelta
from itertools import pairwise

from gridsettle.model.periods import Span
from gridsettle.model.units import money_text
from gridsettle.settle.ledger import BALANCING
from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation
from gridsettle.store import ledger, overview
from gridsettle.web.page_balance import balances_after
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


def test_each_day_s_balances_are_the_ledger_s_and_only_the_nearer_days_are_read(store_url, tmp_path, monkeypatch):
    folder, first = tmp_path / "market", date(2025, 6, 27)
    write_folder(Simulation(10, 3, days=7, first_day=first), folder, "parquet")
    with Live(store_url, folder / "market.toml") as live:
        live.take_all(messages_of(folder))
        live.settle()
        ends = (
            "2025-06-27",
            "2025-06-28T06:00",
            "2025-07-01",
            "2025-07-01T02:00",
            "2025-07-03T12:00",
            "2025-07-04",
        )
        for target, (since, until) in enumerate(pairwise(ends)):
            span = ("--from", since, "--to", until)
            assert invoke("account", "clear", "--store", store_url, *span, "--target", target).exit_code == 0
        summed, gained = [], overview.gained

        def counting(tx, name, span):
            summed.append(len(overview.gains(tx, name, span)) // 96)
            return gained(tx, name, span)

        monkeypatch.setattr(overview, "gained", counting)
        with live.store.reading() as tx:
            area = live.store.market(tx).areas["DK1"]
            flows = ledger.flows(tx, "DK1", Span().end)
            for days in range(7):
                span = Overview(tx, area, first + timedelta(days), None).span
                assert balances_after(tx, area, span) == {
                    start: sum(cents for at, _, cents in flows if at <= start)
                    for start in area.calendar.starts(span).tolist()
                }
    assert summed == [1, 2, 3, 3, 2, 1]
