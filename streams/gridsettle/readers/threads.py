"""Overlapping work. numpy and Arrow release the interpreter's lock, so threads are enough."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_WORKERS = min(os.cpu_count() or 1, 4)
_PATIENCE_SECONDS = 30


def ahead(items: Iterator[T]) -> Generator[T, None, None]:
    """The same items, the next being made while this one is used. None is no item."""
    coming: deque[Future[T | None]] = deque(maxlen=1)
    with _pool(1, coming) as thread:
        coming.append(thread.submit(lambda: next(items, None)))
        while (item := coming[0].result()) is not None:
            coming.append(thread.submit(lambda: next(items, None)))
            yield item


def in_parallel(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Like `map`, with a few items under way at a time. Errors come in the order that `map` gives them."""
    under_way: deque[Future[R]] = deque()
    with _pool(_WORKERS, under_way) as threads:
        for future in _submitted(threads, work, items):
            under_way.append(future)
            if len(under_way) > _WORKERS:
                yield under_way.popleft().result()
        while under_way:
            yield under_way.popleft().result()


@contextmanager
def _pool(workers: int, under_way: Iterable[Future[R]]) -> Iterator[ThreadPoolExecutor]:
    """Ends by waiting for the work, for a time, and never for the threads.

    The garbage collector closes an abandoned generator wherever it happens to run. That may be in one of these
    threads, or under a lock of `threading` that a join would wait for in vain.
    """
    threads = ThreadPoolExecutor(workers)
    try:
        yield threads
    finally:
        threads.shutdown(wait=False)
        wait([future for future in under_way if not future.done()], _PATIENCE_SECONDS)


def _submitted(threads: ThreadPoolExecutor, work: Callable[[T], R], items: Iterable[T]) -> Iterator[Future[R]]:
    try:
        for item in items:
            yield threads.submit(work, item)
    except Exception as error:
        failed: Future[R] = Future()
        failed.set_exception(error)
        yield failed
