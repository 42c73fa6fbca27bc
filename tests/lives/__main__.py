"""The long form: python -m tests.lives [FIRST_SEED]"""

import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.lives.life import STEPS, live
from tests.rigs.kafka import Broker

LIVES, STEPS_IN_A_LIFE, ON_KAFKA_EVERY, WIDE_EVERY = 100, 100, 10, 3

first, counts = int(sys.argv[1]) if sys.argv[1:] else random.randrange(1_000_000), Counter()
with tempfile.TemporaryDirectory() as folder, Broker(Path(folder, "kafka")) as broker:
    for seed in range(first, first + LIVES):
        kafka = None if seed % ON_KAFKA_EVERY else (broker.address, f"life-{seed}")
        counts += live(Path(folder, "life"), seed, STEPS_IN_A_LIFE, kafka, is_wide := seed % WIDE_EVERY == 0)
        shutil.rmtree(Path(folder, "life"))
        print(f"seed {seed}{', wide' * is_wide}, on {'Kafka' if kafka else 'an inbox'}: passed", flush=True)
print(f"{sum(counts[name] for name in STEPS):,} steps passed:", dict(sorted(counts.items())))
