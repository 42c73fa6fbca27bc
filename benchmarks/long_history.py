"""What the same day costs in a store with 99 earlier days, against a store with one.

The day is the second of its month, so that the page's month is the same in both.
"""

import os
import shutil
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import pandas as pd

from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation
from gridsettle.store import messages
from gridsettle.store.migrate import MIGRATIONS
from gridsettle.web.openapi import ROOT
from tests.rigs.live import Live, messages_of
from tests.rigs.service import Serving

_DAY = date(2025, 9, 2)
_EARLIER_DAYS = (1, 99)
_INTAKES, _REPLIES, _SCRAPES = 3, 10, 3
# Scrapes that came sooner would be given a count that was kept, which Prometheus never is.
_SCRAPE_PAUSE_SECONDS = 1


def run(work, runs, quick):
    today = Simulation(*((200, 5) if quick else (2000, 20)), days=1, first_day=_DAY, corrections_percent=5)
    kept = [_history(work, today, days) for days in _EARLIER_DAYS]
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        write_folder(today, folder := Path(scratch) / "today", "parquet")
        market, facts = folder / "market.toml", [fact for fact in messages_of(folder) if fact[0] != "meters"]
        stores = {history: Path(scratch) / history.name for history in kept}
        rounds = [[_intake(*each, market, facts) for each in stores.items()] for _ in range(runs * _INTAKES)]
        yield _line(f"taking and settling a day of {today.meters:,} meters", rounds)

        services = [
            stack.enter_context(Serving(market, f"sqlite:///{store}")).ready() for store in stores.values()
        ]
        for label, paths in _paths(_a_brp(folder)).items():
            rounds = [[_replies(service, paths) for service in services] for _ in range(1 + runs * _REPLIES)]
            yield _line(label, rounds[1:])
        rounds = [[_scrape(service) for service in services] for _ in range(runs * _SCRAPES)]
        yield _line("/metrics", rounds)


def _line(label, rounds):
    ratio, seconds = median(long / short for short, long in rounds), median(short for short, _ in rounds)
    return f"{label}: after {_EARLIER_DAYS[1]} days, {ratio:.2f} x the {seconds * 1000:.1f} ms after one"


def _history(work, today, days):
    kept = work / f"history-{today.meters}-{today.brps}-{days}-format-{len(MIGRATIONS)}.db"
    if not kept.exists():
        with tempfile.TemporaryDirectory(dir=work) as scratch:
            folder, draft = Path(scratch) / "market", Path(scratch) / "draft.db"
            write_folder(replace(today, first_day=_DAY - timedelta(days), days=days), folder, "parquet")
            with Live(f"sqlite:///{draft}", folder / "market.toml") as live:
                _process(live, messages_of(folder))
            draft.rename(kept)
    return kept


def _process(live, facts):
    """As a worker would, but for Kafka."""
    live.take_all(facts)
    live.settle()
    while unsent := live.store.read(lambda tx: messages.unsent(tx, 20_000, 1 << 24)):
        live.store.write(lambda tx: messages.mark_sent(tx, [each.entry.seq for each in unsent]))


def _intake(history, store, market, facts):
    shutil.copy(history, store)
    with store.open("rb+") as copy:
        os.fsync(copy)
    with Live(f"sqlite:///{store}", market) as live:
        began = time.perf_counter()
        _process(live, facts)
        return time.perf_counter() - began


def _a_brp(folder):
    return pd.read_parquet(folder / "meters.parquet")["brp"].min()


def _paths(brp):
    span, page = f"from={_DAY}&to={_DAY + timedelta(1)}", "/page/overview?"
    lists = [
        f"{name}?{span}" for name in ("prices", "settlements", "settlements.csv", "account", "lacks", "invoices")
    ]
    others = ["areas", "running", f"explanation?start={_DAY}T12:00&brp={brp}", f"settlements?{span}&brp={brp}"]
    return {
        "the API": [f"{ROOT}/{path}" for path in (*lists, *others)],
        "the page": [
            page + view + whose for view in (f"day={_DAY}", "view=month") for whose in ("", f"&brp={brp}")
        ],
    }


def _replies(service, paths):
    began = time.perf_counter()
    for path in paths:
        status, text = service.get(path)
        if status != 200:
            raise AssertionError(f"{path}: {text}")
    return time.perf_counter() - began


def _scrape(service):
    time.sleep(_SCRAPE_PAUSE_SECONDS)
    return _replies(service, ["/metrics"])
