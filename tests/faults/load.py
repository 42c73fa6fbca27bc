"""A simulated market as a steady stream of messages, and the bad ones that can be mixed into it."""

import asyncio
import json
import random
import threading
from collections import deque
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from tests.faults.checker import POISON_KEY
from tests.rigs.live import invoke, messages_of

_TICK_SECONDS = 0.1
_MESSAGES_A_TICK = 10
_READINGS_PARTITIONS = 6
_ABOVE_OTHER_VERSIONS = 1_000_000


class Message(NamedTuple):
    table: str
    key: str
    value: dict | bytes | None
    partition: int | None = None

    def topic(self, prefix):
        return f"{prefix}.{self.table.replace('_', '-')}"


def simulated(folder, seed, meters, days, corrections, *more):
    """Writes the market folder, and returns its facts with one value a message."""
    options = ("--meters", meters, "--days", days, "--seed", seed, "--corrections", corrections, *more)
    assert (done := invoke("simulate", "--out", folder, *options)).exit_code == 0, done.output
    facts = [(table, json.loads(payload)) for table, payload in messages_of(folder, runs=False)]
    return [Message(table, fact.get("meter") or fact["area"], fact) for table, fact in facts]


class Load(threading.Thread):
    """Few readings are ever replaced, so that a lost one still shows in the last figures."""

    def __init__(self, address, prefix, facts, seed):
        super().__init__(daemon=True)
        self._address, self._prefix, self._random = address, prefix, random.Random(seed)
        self._of = {table: [m for m in facts if m.table == table] for table in {m.table for m in facts}}
        self._with_brps = [m for m in self._of["meters"] if m.value["kind"] in ("production", "consumption")]
        rest = [m for m in facts if m.table not in ("meters", "market_data")]
        self._random.shuffle(rest)
        self._coming = deque(self._of["meters"] + self._of["market_data"] + rest)
        self._extra, self._versions = deque(), count(10)
        self._ending = threading.Event()

    def run(self):
        asyncio.run(self._send_all())

    def finish(self):
        """Sends what is left at once."""
        self._ending.set()
        self.join(180)
        assert not self.is_alive(), "the load could not be sent"

    def poison(self, chance):
        table = chance.choice(sorted(self._of))
        good = chance.choice(self._of[table]).value
        values = [b"\xff\x00{", None, b"[" * 5000, json.dumps(good).encode()[:-3], good | {"version": "\0"}]
        values.append(good | ({"kind": "none"} if table == "meters" else {"start": "9999-12-31T23:45:00Z"}))
        self._extra += [Message(table, POISON_KEY, value) for value in values]

    def conflict(self, chance):
        """Two runs of one version race on two partitions, and disagree in part. So do two schedules, on one."""
        reading, version = chance.choice(self._of["readings"]), next(self._versions)
        for partition, wh in zip(_two_partitions(chance), ([1000, 2000, 3000], [1000, 9000, 3000]), strict=True):
            start = min(reading.value["start"], self._last_start(periods_before=2))
            value = reading.value | {"start": start, "wh": wh, "version": version}
            self._extra.append(reading._replace(value=value, partition=partition))
        schedule = chance.choice(self._of["schedules"])
        for wh in ("5000", "700000"):
            self._extra.append(schedule._replace(value=schedule.value | {"wh": wh, "version": version}))

    def two_partitions(self, chance):
        """Corrections for one meter go to one partition, to another, or to both."""
        meter, (first, second) = chance.choice(self._of["readings"]).key, _two_partitions(chance)
        for reading in chance.sample([m for m in self._of["readings"] if m.key == meter], 24):
            correction = self._corrected(reading, chance)
            partitions = chance.choice([[first], [second], [first, second]])
            self._extra += [correction._replace(partition=partition) for partition in partitions]

    def lasting_corrections(self, chance):
        """Of readings and of schedules, for another sender. The load never replaces them, so each one shows."""
        corrections = []
        for table, amount in (("readings", lambda wh: [wh]), ("schedules", str)):
            for fact in chance.sample(self._of[table], 3):
                version = _ABOVE_OTHER_VERSIONS + next(self._versions)
                changes = {"wh": amount(chance.randrange(3_000_000)), "version": version}
                corrections.append(fact._replace(value=fact.value | changes))
        return corrections

    def _last_start(self, periods_before):
        last = datetime.fromisoformat(max(m.value["start"] for m in self._of["readings"]))
        return f"{last - periods_before * timedelta(minutes=15):%Y-%m-%dT%H:%M:%SZ}"

    def _corrected(self, reading, chance):
        changes = {"wh": [chance.randrange(3_000_000)], "version": next(self._versions)}
        return reading._replace(value=reading.value | changes)

    def _move(self):
        """A meter gets another's BRP, and with it that one's area, grid area and supplier."""
        meter, other = (self._random.choice(self._with_brps) for _ in range(2))
        moment = self._random.choice(self._of["readings"]).value["start"]
        changes = {"meter": meter.key, "kind": meter.value["kind"], "valid_from": moment}
        return meter._replace(value=other.value | changes | {"version": next(self._versions)})

    def _next(self):
        if self._random.random() < 0.005:
            return self._move()
        if self._coming:
            return self._coming.popleft()
        return self._corrected(self._random.choice(self._of["readings"]), self._random)

    async def _send_all(self):
        async with AIOKafkaProducer(bootstrap_servers=self._address, acks="all", linger_ms=5) as producer:
            while not self._ending.is_set():
                extra = [self._extra.popleft() for _ in range(len(self._extra))]
                await self._send(producer, extra + [self._next() for _ in range(_MESSAGES_A_TICK)])
                await asyncio.sleep(_TICK_SECONDS)
            await self._send(producer, [*self._extra, *self._coming])

    async def _send(self, producer, messages):
        """At least once, as a real source does: after an error the whole batch goes again."""
        while True:
            try:
                sent = [
                    await producer.send(m.topic(self._prefix), _bytes(m.value), m.key.encode(), m.partition)
                    for m in messages
                ]
                await asyncio.gather(*sent)
                return
            except KafkaError:
                await asyncio.sleep(_TICK_SECONDS)


def _two_partitions(chance):
    return chance.sample(range(_READINGS_PARTITIONS), 2)


def _bytes(value):
    return json.dumps(value).encode() if isinstance(value, dict) else value
