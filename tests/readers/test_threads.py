import threading
import time

import pytest

from gridsettle.readers.threads import ahead, in_parallel


@pytest.mark.parametrize(
    "overlap", [lambda work: ahead(map(work, range(9))), lambda work: in_parallel(work, range(9))]
)
def test_an_abandoned_reader_finishes_its_work_and_joins_no_thread(monkeypatch, overlap):
    """The garbage collector may close it under the lock that a join needs."""
    begun, ended, joined, join = [], [], [], threading.Thread.join

    def work(number):
        begun.append(threading.current_thread())
        time.sleep(0.02)
        ended.append(number)
        return number

    monkeypatch.setattr(threading.Thread, "join", lambda thread, timeout=None: joined.append(thread))
    items = overlap(work)
    assert next(items) == 0
    items.close()
    assert (joined, 1 < len(ended) == len(begun) < 9) == ([], True)
    for thread in begun:
        join(thread, 30)
        assert not thread.is_alive()
