"""A simulated market as messages, with the sums that they must come to."""

import json
import shutil
import tempfile
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from benchmarks import packing
from gridsettle.readers.as_messages import feed
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import load_market
from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation
from gridsettle.store.migrate import MIGRATIONS
from tests.rigs.live import Live

BRPS = 20
# For the names of kept stores. A format may still change until it is released.
STORE_FORMAT = f"format-{len(MIGRATIONS)}-{zlib.crc32(MIGRATIONS[-1].read_bytes()):08x}"


@dataclass(frozen=True)
class Feed:
    """A day's run a message; or, given `periods`, that many periods of one reading a message, in order of time."""

    work: Path
    meters: int
    days: int = 1
    periods: int | None = None

    @property
    def simulation(self):
        return Simulation(self.meters, BRPS, self.days, corrections_percent=5)

    @cached_property
    def packed(self):
        """The folder that `packing` writes, which is all that a race needs."""
        folder = self.work / f"packed-{self.meters}-{self.days}-{self.periods}"
        if not folder.exists():
            draft = Path(tempfile.mkdtemp(prefix="draft-", dir=self.work))
            packing.pack(self.simulation, self.periods, draft)
            draft.rename(folder)
        return folder

    @cached_property
    def folder(self):
        """The same market as a market folder."""
        folder = self.work / f"feed-{self.meters}-{self.days}-{self.periods}"
        if not folder.exists():
            write_folder(self.simulation, draft := self.work / "feed-draft", "parquet")
            if self.periods:
                readings = pd.read_parquet(draft / "readings.parquet")
                early = readings[readings["start"].isin(readings["start"].unique()[: self.periods])]
                early.sort_values(["start", "version"], kind="stable").to_parquet(
                    draft / "readings.parquet", index=False
                )
            draft.rename(folder)
        return folder

    @property
    def market(self):
        return self.packed / "market.toml"

    def messages(self, *tables):
        files = [self.folder / f"{table}.parquet" for table in tables]
        return feed(Sources(files), load_market([self.market]), runs=not self.periods)

    def chunks(self, table):
        """Of meters or readings, some thousands at a time: partitions, keys and payloads."""
        return packing.chunks(self.packed / f"{table}.arrow")

    @cached_property
    def readings(self):
        """Keys and payloads."""
        return [pair for _, keys, payloads in self.chunks("readings") for pair in zip(keys, payloads, strict=True)]

    @property
    def reading_count(self):
        days = self.meters * self.days
        return (days + days * self.simulation.corrections_percent // 100) * (self.periods or packing.PERIODS)

    @cached_property
    def sums(self):
        """Production less consumption in Wh, by BRP and start in epoch seconds."""
        return {(brp, start): wh for brp, start, wh in json.loads((self.packed / "sums.json").read_text())}

    def fill(self, url, *tables, meters=True):
        """Straight into a store: these tables of the folder, or by default all but the readings."""
        small = Sources(sorted(self.packed.glob("*.parquet")))
        with Live(url, self.market) as live:
            for *_, payloads in self.chunks("meters") if meters and not tables else ():
                live.take("meters", *payloads)
            facts = self.messages(*tables) if tables else feed(small, load_market([self.market]))
            live.take_all((fact.table, fact.payload) for fact in facts)
            live.settle()

    def sqlite_store(self, folder):
        """The URL of a new store with all but the readings."""
        if not (kept := self.work / f"{self.packed.name}-{STORE_FORMAT}.db").exists():
            self.fill(f"sqlite:///{folder}/draft.db")
            shutil.move(folder / "draft.db", kept)
        return f"sqlite:///{shutil.copy(kept, folder / 'store.db')}"
