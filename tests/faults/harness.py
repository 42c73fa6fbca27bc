"""Run workers under load and faults, then have the topics and the store checked."""

import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from tests.faults.checker import check
from tests.faults.faults import Faults
from tests.faults.fleet import PATIENCE_SECONDS, Fleet
from tests.faults.load import Load, simulated
from tests.faults.progress import Progress, wait_until_done
from tests.rigs.command import COMMAND, run
from tests.rigs.waiting import eventually

# By exit status. The second is for a worker that starts while the database is away.
_GOOD_CAUSES = {1: "Error: stopped, with nothing lost", 2: "Error: PostgreSQL: "}


def patched(module, *arguments):
    """The command of a worker that one of the modules beside this one has tampered with."""
    return (sys.executable, "-m", f"tests.faults.{module}", *arguments)


def run_faults(kafka, postgres, prefix, scratch, seed, plan, *, at_once=1, meters=20, workers=3, command=COMMAND):
    """`plan` says how often each kind of fault happens. The seed fixes the market, the order and the choices.

    The market has two coupled areas, with grid losses and an exchange between them.
    """
    print(f"seed {seed}: {sum(plan.values())} faults, {plan}", flush=True)
    kinds = [kind for kind, times in plan.items() for _ in range(times)]
    random.Random(seed).shuffle(kinds)
    facts = simulated(
        scratch / "market", seed, meters // 2, 1, 10, "--areas", 2, "--grid-areas", 2, "--suppliers", 6
    )
    market, url, began = scratch / "market" / "market.toml", postgres.new_database(), time.monotonic()
    options = ("--broker", kafka.address, "--prefix", prefix)
    with Fleet(workers, scratch / "workers.log", market, url, *options, command=command) as fleet:
        eventually(fleet.all_ready, PATIENCE_SECONDS)
        load, progress = Load(kafka.address, prefix, facts, seed), Progress(url)
        faults = Faults(kafka, postgres, prefix, url, fleet, load, progress)

        def inject(number, kind):
            # A fault is to hit work that is under way. This is also where a hang shows.
            progress.wait(PATIENCE_SECONDS)
            print(f"{time.monotonic() - began:6.1f} s  fault {number + 1}: {kind}", flush=True)
            getattr(faults, kind)(random.Random(f"{seed}/{number}"))

        load.start()
        try:
            with ThreadPoolExecutor(at_once) as pool:
                list(pool.map(inject, range(len(kinds)), kinds))
        finally:
            load.finish()
            print("workers that ended by themselves:", *fleet.exits.items(), sep="\n  ", flush=True)
        wait_until_done(url, kafka.address, prefix, PATIENCE_SECONDS)
        eventually(fleet.all_ready, PATIENCE_SECONDS)
        statuses = fleet.stop()

    verdict = judge(kafka.address, prefix, market, url, scratch)
    verdict.events.update(faults.events, faults=len(kinds))
    verdict.events["workers that ended by themselves"] = fleet.exits.total()
    if statuses != [0] * workers:
        verdict.problems.append(f"on SIGTERM the workers ended with {statuses}")
    for status, cause in fleet.exits:
        if status not in _GOOD_CAUSES or not cause.startswith(_GOOD_CAUSES[status]):
            verdict.problems.append(f"a worker ended with {status}: {cause}")
    print(f"seed {seed}, after {time.monotonic() - began:.0f} s: {verdict}", *verdict.problems[:10], sep="\n")
    return verdict


def judge(address, prefix, market, url, scratch):
    verdict = check(address, prefix, market, scratch)
    if (audit := run("audit", "--store", url, "--broker", address, "--prefix", prefix)).returncode:
        verdict.problems.append(f"the audit fails: {audit.stdout}{audit.stderr}")
    return verdict
