"""The process that answers readers. It only reads the store, gives way to the engine, and ends with its input."""

import gc
import json
import os
import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from queue import SimpleQueue
from typing import Any, BinaryIO

from aiohttp import web

from gridsettle.model.refusal import Refusal
from gridsettle.store.migrate import MIGRATIONS
from gridsettle.store.sql import StorageError
from gridsettle.store.store import Store
from gridsettle.web.questions import LENGTH, Outcome, Question, Snapshot, framed

# A tenth of a core that the engine wants too. With less, a long backlog would silence the page.
_NICENESS = 10
# Threads that run together slow each other, so the next question starts only if this one takes long.
_TURN_SECONDS = 0.25
_MOST_AT_ONCE = 8


class Turns:
    """Answers in order of arrival. A question joins an equal one only if the work on that has not begun."""

    def __init__(
        self, answer: Callable[[bytes, int], Outcome], tell: Callable[[list[int], Outcome], None]
    ) -> None:
        self._answer, self._tell = answer, tell
        self._order = SimpleQueue[bytes]()
        self._askers: dict[bytes, list[tuple[int, int]]] = {}
        self._lock = threading.Lock()
        self._threads = ThreadPoolExecutor(_MOST_AT_ONCE)

    def add(self, number: int, now: int, question: bytes) -> None:
        with self._lock:
            if question not in self._askers:
                self._order.put(question)
            self._askers.setdefault(question, []).append((number, now))

    def take_one(self) -> None:
        wait([self._threads.submit(self._work, self._order.get())], _TURN_SECONDS)

    def _work(self, question: bytes) -> None:
        with self._lock:
            numbers, times = zip(*self._askers.pop(question), strict=True)
        try:
            self._tell(list(numbers), self._answer(question, times[-1]))
        except BaseException as error:
            self._tell(list(numbers), Outcome(failure=_raised_again(error)))


def _raised_again(error: BaseException) -> Callable[[], Exception]:
    if isinstance(error, web.HTTPClientError):
        return partial(type(error), reason=error.reason)
    for kind in (Refusal, StorageError):
        if isinstance(error, kind):
            return partial(kind, str(error))
    return partial(RuntimeError, "".join(traceback.format_exception(error)))


def _answer(opened: Callable[[], Store], pickled: bytes, now: int) -> Outcome:
    question: Question = pickle.loads(pickled)
    with (store := opened()).reading() as tx:
        found = question.work(Snapshot(tx, store, now), *question.arguments)
    return Outcome(json.dumps(found).encode() if question.as_json else found)


def _opened(url: str, store_format: int) -> Store:
    # To open the store would migrate it, under a worker that still runs the earlier release.
    if store_format != len(MIGRATIONS):
        raise StorageError("another release of gridsettle has been installed; restart the service")
    try:
        return Store(url)
    except Refusal as refusal:
        raise StorageError(str(refusal)) from None


def _messages(pipe: BinaryIO) -> Iterator[Any]:
    while head := pipe.read(LENGTH.size):
        yield pickle.loads(pipe.read(*LENGTH.unpack(head)))


def _serve(questions: Iterator[Any], replies: BinaryIO) -> None:
    writing = threading.Lock()

    def tell(numbers: list[int], outcome: Outcome) -> None:
        frame = framed((numbers, outcome))
        with writing:
            replies.write(frame)
            replies.flush()

    def keep_answering() -> None:
        while True:
            turns.take_one()

    turns = Turns(partial(_answer, cache(partial(_opened, *next(questions)))), tell)
    threading.Thread(target=keep_answering, daemon=True).start()
    for question in questions:
        turns.add(*question)


def _main() -> None:
    # What a user's formula prints must not get among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # At low priority, the imports could keep the first reader waiting for long.
    import_module("gridsettle.web.server")
    gc.freeze()
    if sys.platform != "win32":
        with suppress(OSError):
            os.nice(_NICENESS)
    # The service may be killed in the middle of a message.
    with suppress(EOFError, StopIteration, pickle.UnpicklingError):
        _serve(_messages(sys.stdin.buffer), replies)
    # A thread may be waiting for a store that does not answer.
    os._exit(0)


if __name__ == "__main__":
    _main()
