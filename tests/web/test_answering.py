"""The process that answers readers, and what keeps them from slowing the engine."""

import asyncio
import os
import sys
import threading
from collections import Counter
from functools import partial
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from gridsettle.live.engine import Taken
from gridsettle.live.worker import Worker
from gridsettle.model.lacks import Unseen
from gridsettle.model.refusal import Refusal
from gridsettle.rules import plugins
from gridsettle.store import settings
from gridsettle.store.sql import StorageError
from gridsettle.web import answerer as answerer_module
from gridsettle.web import pacing
from gridsettle.web.access import Tokens
from gridsettle.web.answerer import Answerer
from gridsettle.web.answering import Turns
from gridsettle.web.openapi import ROOT
from gridsettle.web.pacing import Pace, SharedLook
from gridsettle.web.questions import Outcome
from gridsettle.web.server import application
from tests.rigs import questions
from tests.rigs.live import Live, messages_of
from tests.rigs.machine import CHECKOUT
from tests.rigs.waiting import eventually

CASE = CHECKOUT / "tests" / "scenarios" / "matched-trades"
TOKENS = {name: f"the-long-token-of-{name}" for name in ("alder", "birch", "cedar")}


@pytest.fixture
def live(tmp_path):
    with Live(f"sqlite:///{tmp_path}/store.db", CASE / "market.toml", now_ms=lambda: 1_800_000_000_000) as live:
        yield live


def asking(live, script):
    async def run():
        answerer = Answerer(live.engine)
        try:
            await asyncio.wait_for(script(answerer), 120)
        finally:
            await answerer.close()

    asyncio.run(run())


def serving(live, tmp_path, script):
    async def unseen():
        return Unseen()

    async def run():
        (file := tmp_path / "tokens.toml").write_text(
            "[brps]\n" + "".join(f'{n} = "{t}"\n' for n, t in TOKENS.items())
        )
        service = SimpleNamespace(lag=dict, write_troubles=lambda: (False, 0), unseen=unseen)
        app = application(
            Worker(live.engine, 0), service, Tokens.read(file, "the-operator-s-token"), takes_facts=True
        )
        async with TestClient(TestServer(app)) as client:
            await script(client)

    asyncio.run(run())


def test_equal_questions_share_an_answer_only_until_its_work_begins():
    told, done = [], []

    def answer(question, now):
        done.append((question, now))
        if len(done) == 1:
            turns.add(4, 40, b"same")
        return Outcome(len(done))

    turns = Turns(answer, lambda numbers, outcome: told.append((numbers, outcome.value)))
    for number, question in enumerate((b"same", b"other", b"same"), start=1):
        turns.add(number, number * 10, question)
    for count in (1, 2, 3):
        turns.take_one()
        eventually(lambda count=count: len(told) == count)
    assert done == [(b"same", 30), (b"other", 20), (b"same", 40)]
    assert told == [([1, 3], 1), ([2], 2), ([4], 3)]


def test_a_slow_question_does_not_hold_up_the_next():
    told, may_end = [], threading.Event()
    turns = Turns(
        lambda question, _: Outcome(question == b"quick" or may_end.wait(60)), lambda n, _: told.extend(n)
    )
    for number, question in enumerate((b"slow", b"quick")):
        turns.add(number, 0, question)
        turns.take_one()
    eventually(lambda: told == [1])
    may_end.set()
    eventually(lambda: told == [1, 0])


def test_an_answer_has_every_earlier_write_while_others_ask_the_same(store_url):
    async def script(answerer):
        async def keep_asking():
            while True:
                await answerer.value(questions.setting, "probe")

        others = [asyncio.create_task(keep_asking()) for _ in range(10)]
        for text in map(str, range(30)):
            live.store.write(lambda tx, text=text: settings.put(tx, "probe", text))
            assert await answerer.value(questions.setting, "probe") == text
        for other in others:
            other.cancel()

    with Live(store_url, CASE / "market.toml") as live:
        asking(live, script)


def test_no_process_starts_on_other_formulas_than_the_engine_has(live, tmp_path, monkeypatch):
    (source := tmp_path / "edited_formulas.py").write_text("PRICE = 100")
    monkeypatch.syspath_prepend(tmp_path)
    assert plugins.loaded("a plug-in", "edited_formulas:PRICE") == 100

    async def script(client):
        source.write_text("PRICE = 777")
        reply = await client.get(f"{ROOT}/areas", headers={"Authorization": "Bearer the-operator-s-token"})
        assert (reply.status, "a plug-in has changed" in await reply.text()) == (503, True)

    serving(live, tmp_path, script)


def test_the_process_has_the_engine_s_clock_gives_way_and_is_replaced_when_it_ends(live):
    async def script(answerer):
        first, now = await answerer.value(questions.process_and_time)
        assert (first != os.getpid(), now) == (True, 1_800_000_000)
        if sys.platform != "win32":
            assert os.getpriority(os.PRIO_PROCESS, first) == min(os.nice(0) + 10, 19)
        with pytest.raises(StorageError, match="has ended"):
            await answerer.value(questions.end)
        assert (await answerer.value(questions.process_and_time))[0] != first

    asking(live, script)


def test_a_failure_comes_back_as_its_kind_and_ends_nothing(live):
    async def script(answerer):
        for kind, failure, text in (
            (Refusal, partial(Refusal, "no such area"), "^no such area$"),
            (StorageError, partial(StorageError, "away"), "^away$"),
            (web.HTTPNotFound, partial(web.HTTPNotFound, reason="No such document"), "^No such document$"),
            (RuntimeError, partial(KeyError, "bug"), "KeyError: 'bug'"),
        ):
            with pytest.raises(kind, match=text):
                await answerer.value(questions.print_and_fail, failure)

    asking(live, script)


def test_a_newer_release_does_not_migrate_the_store_under_the_worker(live, monkeypatch):
    async def script(answerer):
        with pytest.raises(StorageError, match="restart the service"):
            await answerer.value(questions.setting, "format")

    monkeypatch.setattr(answerer_module, "MIGRATIONS", answerer_module.MIGRATIONS[:-1])
    asking(live, script)


def test_brps_that_ask_the_same_together_each_get_their_own(live, tmp_path):
    async def script(client):
        async def brps_in(path, key, name):
            reply = await client.get(path, headers={"Authorization": f"Bearer {TOKENS[name]}"})
            return {each["brp"] for each in (await reply.json())[key]}

        names = list(TOKENS) * 10
        for path, key in ((f"{ROOT}/settlements", "items"), ("/page/overview?day=2025-10-26", "records")):
            assert await asyncio.gather(*(brps_in(path, key, n) for n in names)) == [{n} for n in names]

    live.take_all(messages_of(CASE))
    live.settle()
    serving(live, tmp_path, script)


def test_health_metrics_and_facts_neither_wait_for_a_turn_nor_need_the_process(live, tmp_path, monkeypatch):
    async def script(client):
        headers = {"Authorization": "Bearer the-operator-s-token"}
        for path in ("/healthz", "/readyz", "/metrics"):
            assert (await client.get(path, headers=headers)).status == 200
        assert (await client.post(f"{ROOT}/facts/meters", json=[], headers=headers)).status == 200
        assert not turns
        assert (await client.get(f"{ROOT}/areas", headers=headers)).status == 503
        assert turns == [1]

    turns = []
    monkeypatch.setattr(Pace, "delay", lambda _: turns.append(1))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    serving(live, tmp_path, script)


def test_requests_are_paced_only_while_the_engine_has_work(live, monkeypatch):
    clock, worker = SimpleNamespace(monotonic=lambda: 100.0), Worker(live.engine, 0)
    monkeypatch.setattr(pacing, "time", clock)
    pace = Pace(worker)
    assert not any(pace.delay() for _ in range(1000))
    worker.note("readings", Taken(1, Counter()), backlog=False)
    delays = [pace.delay() for _ in range(1000)]
    assert (delays[50], delays[900] - delays[600]) == (0, pytest.approx(1))
    clock.monotonic = lambda: 101.0
    assert pace.delay() == 0


def test_a_look_serves_those_who_asked_before_it_began(live):
    async def run():
        async def look():
            looks.append(number := len(looks))
            begun.set()
            await may_end.wait()
            return number

        looks, begun, may_end = [], asyncio.Event(), asyncio.Event()
        shared = SharedLook(look, Pace(Worker(live.engine, 0)))
        early = asyncio.gather(shared(), shared())
        await begun.wait()
        late = asyncio.gather(shared(), shared())
        await asyncio.sleep(0)
        may_end.set()
        return await early, await late

    assert asyncio.run(run()) == ([0, 0], [1, 1])
