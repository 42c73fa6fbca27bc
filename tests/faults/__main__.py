"""The long form: python -m tests.faults [SEED]"""

import logging
import random
import sys
import tempfile
from pathlib import Path

from tests.faults.harness import run_faults
from tests.rigs.kafka import Broker
from tests.rigs.postgres import Postgres

PLAN = {
    "kill": 30,
    "freeze": 15,
    "join_and_leave": 15,
    "broker_restart": 4,
    "database_restart": 6,
    "failing_write": 10,
    "poison": 40,
    "conflict": 40,
    "two_partitions": 40,
}

# The load's producer logs each retry while the broker is away.
logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
seed = int(sys.argv[1]) if sys.argv[1:] else random.randrange(1_000_000)
with (
    tempfile.TemporaryDirectory() as folder,
    Broker(Path(folder, "kafka")) as broker,
    Postgres(durable=True) as postgres,
):
    verdict = run_faults(broker, postgres, "faults", Path(folder), seed, PLAN, at_once=4, meters=200)
sys.exit(bool(verdict.problems))
