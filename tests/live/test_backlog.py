import asyncio
from types import SimpleNamespace

import pytest

from gridsettle.live.worker import Worker


@pytest.mark.parametrize("backlog", [True, False])
def test_a_slow_batch_of_a_backlog_is_not_followed_by_settling(backlog, live, monkeypatch):
    worker, clock, due = Worker(live.engine, coalesce_seconds=0), [0], []

    def slowly(*arguments, take=live.engine.take_stretches):
        taken = take(*arguments)
        clock[0] += 5
        due.append(live.store.read(worker._is_time_to_settle))
        return taken

    monkeypatch.setattr("gridsettle.live.worker.time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(live.engine, "take_stretches", slowly)
    asyncio.run(worker.take_stretches("readings", [], backlog=backlog))
    worker.close()
    clock[0] += 1
    assert [*due, live.store.read(worker._is_time_to_settle)] == [not backlog, True]


def test_settling_does_not_wait_once_a_backlog_has_ended(live, monkeypatch):
    worker = Worker(live.engine, coalesce_seconds=0)
    monkeypatch.setattr("gridsettle.live.worker.time", SimpleNamespace(monotonic=lambda: 0))
    asyncio.run(worker.take_stretches("readings", [], backlog=True))
    worker.close()
    assert not live.store.read(worker._is_time_to_settle)
    worker.end_backlog()
    assert live.store.read(worker._is_time_to_settle)
