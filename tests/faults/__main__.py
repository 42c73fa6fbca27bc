"""The long form: python -m tests.faults [SEED...]"""

import argparse
import logging
import random
import shutil
import sys
import tempfile
import traceback
from pathlib import Path

from tests.faults.checker import Verdict
from tests.faults.harness import run_faults
from tests.rigs.kafka_cluster import KafkaCluster
from tests.rigs.standby import PostgresWithStandby

PLAN = {
    "kill": 30,
    "freeze": 12,
    "join_and_leave": 12,
    "one_broker_away": 7,
    "two_brokers_away": 1,
    "database_restart": 5,
    "failover": 5,
    "sudden_failover": 2,
    "failing_write": 10,
    "open_transaction": 12,
    "poison": 51,
    "conflict": 51,
    "two_partitions": 52,
}


def run_seed(seed):
    """On servers of its own. A run with a problem leaves its folder behind."""
    folder = Path(tempfile.mkdtemp(prefix=f"gridsettle-faults-{seed}-"))
    try:
        with KafkaCluster(folder / "kafka") as kafka, PostgresWithStandby() as postgres:
            verdict = run_faults(kafka, postgres, "faults", folder, seed, PLAN, at_once=4, meters=200)
    except Exception as error:
        traceback.print_exc()
        verdict = Verdict(problems=[repr(error)])
        verdict.events["runs that broke off unchecked"] = 1
    if verdict.problems:
        print(f"seed {seed}: the logs and Kafka's data are in {folder}")
    else:
        shutil.rmtree(folder)
    return verdict


def main():
    parser = argparse.ArgumentParser("python -m tests.faults", description="Run 250 faults for each seed.")
    parser.add_argument("seeds", metavar="SEED", type=int, nargs="*", help="by default, one at random")
    seeds = parser.parse_args().seeds or [random.randrange(1_000_000)]
    # The senders log each retry while a broker is away.
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    verdicts = [run_seed(seed) for seed in seeds]
    print()
    for seed, verdict in zip(seeds, verdicts, strict=True):
        print(f"seed {seed}: {verdict}")
    print(f"total: {(total := sum(verdicts, Verdict()))}")
    return bool(total.problems)


sys.exit(main())
