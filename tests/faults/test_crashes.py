"""A crash at each step from consuming to acknowledging, through Faust and for readings."""

import random

from tests.faults.crashing import CRASHED, STEPS
from tests.faults.harness import judge, patched
from tests.faults.load import simulated
from tests.faults.progress import wait_until_done
from tests.rigs.kafka import send
from tests.rigs.service import Serving


def test_a_crash_at_any_step_loses_and_doubles_nothing(rig):
    broker, postgres, prefix, scratch = rig
    facts = simulated(scratch / "market", seed=1, meters=10, days=1, corrections=0)
    market, url = scratch / "market" / "market.toml", postgres.new_database()
    random.Random(1).shuffle(facts)

    def worker(step, table):
        options = ("--broker", broker.address, "--prefix", prefix, "--coalesce", 0)
        return Serving(market, url, *options, command=patched("crashing", step, table))

    def publish(messages):
        for topic in {message.topic(prefix) for message in messages}:
            send(broker.address, topic, [(m.key, m.value) for m in messages if m.topic(prefix) == topic])

    def work_off(messages):
        with worker("never", "none") as service:
            service.ready()
            publish(messages)
            wait_until_done(url, broker.address, prefix, seconds=120)
            assert service.stop() == 0

    # Each crash has facts of its own, which nothing replaces and nobody sends again.
    held_back = {}
    for table in ("schedules", "readings"):
        own = [fact for fact in facts if fact.table == table]
        held_back |= {(step, table): own[10 * n : 10 * n + 10] for n, step in enumerate(STEPS)}
    work_off([fact for fact in facts if not any(fact in batch for batch in held_back.values())])
    for (step, table), batch in held_back.items():
        publish(batch)
        with worker(step, table) as service:
            assert service.process.wait(120) == CRASHED, (step, table)
    work_off([])

    verdict = judge(broker.address, prefix, market, url, scratch)
    assert (verdict.problems, verdict.cents, verdict.rejected) == ([], 0, 0)
    assert verdict.inputs == len(facts)
    assert verdict.repeats > 0
