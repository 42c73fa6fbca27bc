"""Have replies worked out in a process of their own, so that readers do not take the engine's interpreter."""

import asyncio
import os
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler

from gridsettle.live.engine import Engine
from gridsettle.rules.plugins import loaded_files
from gridsettle.store.migrate import MIGRATIONS
from gridsettle.store.sql import StorageError
from gridsettle.web.query import Asked
from gridsettle.web.questions import LENGTH, Outcome, Question, Snapshot, framed

P = ParamSpec("P")
T = TypeVar("T")

_BUFFERED_BYTES = 1 << 22


class Unanswered(StorageError):
    """Its text may be shown to any reader."""


class Answerer:
    """The process starts with the first question, and again with the first after it has ended.

    Work is a function of a module, and it and its arguments must pickle. It sees every write that finished before
    it was asked for. Equal work with equal arguments may be done once, so they must say who is asking.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine, self._numbers = engine, count()
        self._waiting: dict[int, asyncio.Future[Outcome]] = {}
        self._process: asyncio.subprocess.Process | None = None
        self._listening: asyncio.Task[None] | None = None
        self._starting = asyncio.Lock()
        self._source = {file: _checksum(file) for file in loaded_files()}

    def handler(self, work: Callable[[Snapshot, Asked], object]) -> Handler:
        async def handle(request: web.Request) -> web.Response:
            return await self.json(work, Asked.of(request))

        return handle

    async def json(
        self, work: Callable[Concatenate[Snapshot, P], object], *args: P.args, **named: P.kwargs
    ) -> web.Response:
        body = await self._ask(Question(partial(work, **named), args, as_json=True))
        return web.Response(body=body, content_type="application/json", charset="utf-8")

    async def value(self, work: Callable[Concatenate[Snapshot, P], T], *args: P.args, **named: P.kwargs) -> T:
        found: T = await self._ask(Question(partial(work, **named), args, as_json=False))
        return found

    async def close(self) -> None:
        if self._process:
            with suppress(ProcessLookupError):
                self._process.kill()
        if self._listening:
            await self._listening

    async def _ask(self, question: Question) -> Any:
        async with self._starting:
            process = self._process or await self._start()
        assert process.stdin
        number = next(self._numbers)
        process.stdin.write(framed((number, self._engine.now_ms() // 1000, pickle.dumps(question))))
        self._waiting[number] = asyncio.get_running_loop().create_future()
        try:
            value, failure = await self._waiting[number]
        finally:
            del self._waiting[number]
        if failure:
            raise failure()
        return value

    async def _start(self) -> asyncio.subprocess.Process:
        # The process would work figures out by other formulas than the engine has.
        if any(_checksum(file) != checksum for file, checksum in self._source.items()):
            raise Unanswered("gridsettle or a plug-in has changed since the service started; restart it")
        try:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "gridsettle.web.answering"),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                limit=_BUFFERED_BYTES,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                # Ctrl-C is for the service, which then ends this process.
                process_group=0,
            )
        except OSError as error:
            raise StorageError(f"the process that answers readers cannot start: {error}") from error
        assert process.stdin
        # The URL may hold a password, which a command line would show.
        process.stdin.write(framed((self._engine.store.url, len(MIGRATIONS))))
        self._process, self._listening = process, asyncio.create_task(self._listen(process))
        return process

    async def _listen(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin
        assert process.stdout
        try:
            with suppress(asyncio.IncompleteReadError):
                while True:
                    (length,) = LENGTH.unpack(await process.stdout.readexactly(LENGTH.size))
                    self._tell(*pickle.loads(await process.stdout.readexactly(length)))
        finally:
            self._process = None
            ended = partial(Unanswered, "the process that answers readers has ended; ask again")
            self._tell(list(self._waiting), Outcome(failure=ended))
            process.stdin.close()
        await process.wait()

    def _tell(self, numbers: list[int], outcome: Outcome) -> None:
        for number in numbers:
            if (future := self._waiting.get(number)) and not future.done():
                future.set_result(outcome)


def _checksum(file: Path) -> int | None:
    with suppress(OSError):
        return zlib.crc32(file.read_bytes())
    return None
