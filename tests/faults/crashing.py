"""A worker that dies at one step: python -m tests.faults.crashing STEP TABLE serve ..."""

import os
import sys

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

import gridsettle.service.kafka
from gridsettle.cli.main import main
from gridsettle.live.engine import Engine
from gridsettle.store import messages

CRASHED = 77
STEPS = (
    "consumed",
    "applied",
    "committed",
    "acknowledged",
    "settled",
    "settlement_committed",
    "partly_published",
    "published",
    "marked_sent",
)


def crash_at(step, table):
    """A step counts only when it has work to lose or to double."""
    taken = []

    def reach(name, has_work=True):
        if name == step and has_work:
            os._exit(CRASHED)

    def wrap(owner, name):
        original = getattr(owner, name)
        return lambda wrapper: setattr(owner, name, lambda *args, **more: wrapper(original, *args, **more))

    @wrap(Engine, "_apply")
    def _(apply, engine, tx, delivery):
        fresh = delivery.table == table and delivery.payloads
        reach("consumed", fresh)
        result = apply(engine, tx, delivery)
        reach("applied", fresh)
        return result

    @wrap(Engine, "take_stretches")
    def _(take, engine, name, stretches):
        result = take(engine, name, stretches)
        if name == table and result.messages:
            reach("committed")
            taken.append(result)
        return result

    @wrap(AIOKafkaConsumer, "commit")
    async def _(commit, consumer, offsets):
        has_work = taken and any(partition.topic.endswith(table) for partition in offsets)
        await commit(consumer, offsets)
        reach("acknowledged", has_work)

    @wrap(Engine, "_settle")
    def _(settle, engine, tx):
        result = settle(engine, tx)
        reach("settled", taken and result.published)
        return result

    @wrap(Engine, "settle")
    def _(settle, engine):
        result = settle(engine)
        reach("settlement_committed", taken and result.published)
        return result

    @wrap(AIOKafkaProducer, "send_batch")
    async def _(send, *args, **more):
        delivered = await send(*args, **more)
        if step == "partly_published":
            await delivered
            reach(step)
        return delivered

    @wrap(messages, "mark_sent")
    def _(mark, tx, numbers):
        reach("published")
        mark(tx, numbers)
        if step == "marked_sent":
            tx.rows("COMMIT")
            reach(step)


if __name__ == "__main__":
    # Each start would otherwise wait six seconds for the group to give up on the last.
    gridsettle.service.kafka._SESSION_SECONDS = 1.5
    crash_at(*sys.argv[1:3])
    main(sys.argv[3:], prog_name="gridsettle")
