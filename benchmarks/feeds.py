"""A simulated market as messages, with the sums that they must come to."""

import json
import shutil
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, islice
from pathlib import Path

import pandas as pd

from gridsettle.readers.as_messages import feed
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import load_market
from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation
from tests.rigs.live import Live

BRPS = 20


@dataclass(frozen=True)
class Feed:
    """A day's run a message; or, given `periods`, that many periods of one reading a message, in order of time."""

    work: Path
    meters: int
    days: int = 1
    periods: int | None = None

    @cached_property
    def folder(self):
        folder = self.work / f"feed-{self.meters}-{self.days}-{self.periods}"
        if not folder.exists():
            simulation = Simulation(self.meters, BRPS, self.days, corrections_percent=5)
            write_folder(simulation, draft := self.work / "feed-draft", "parquet")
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
        return self.folder / "market.toml"

    def messages(self, *tables):
        files = [self.folder / f"{table}.parquet" for table in tables]
        return feed(Sources(files), load_market([self.market]), runs=not self.periods)

    @cached_property
    def readings(self):
        """Keys and payloads."""
        return [(fact.key.encode(), fact.payload) for fact in self.messages("readings")]

    @property
    def reading_count(self):
        return len(self.readings) * len(json.loads(self.readings[0][1])["wh"])

    @cached_property
    def sums(self):
        """Production less consumption in Wh, by BRP and start in epoch seconds."""
        readings = pd.read_parquet(self.folder / "readings.parquet", read_dictionary=["meter"])
        readings = readings.sort_values("version", kind="stable").drop_duplicates(["meter", "start"], keep="last")
        meters = (
            pd.read_parquet(self.folder / "meters.parquet")
            .set_index("meter")
            .loc[readings["meter"].cat.categories]
        )
        row = readings["meter"].cat.codes.to_numpy()
        signed = readings["wh"] * (2 * (meters["kind"] == "production").to_numpy() - 1)[row]
        totals = signed.groupby([pd.Categorical(meters["brp"])[row], readings["start"]]).sum()
        return {(brp, int(start.timestamp())): wh for (brp, start), wh in totals.items()}

    def fill(self, url, *tables):
        """Straight into a store, with no broker. By default, all but the readings."""
        tables = tables or ("meters", "schedules", "activations", "market_data")
        with Live(url, self.market) as live:
            for table, facts in groupby(self.messages(*tables), lambda fact: fact.table):
                while batch := list(islice(facts, 10_000)):
                    live.take(table, *(fact.payload for fact in batch))
            live.settle()

    def sqlite_store(self, folder):
        """The URL of a new store with all but the readings."""
        if not (self.work / f"{self.folder.name}.db").exists():
            self.fill(f"sqlite:///{folder}/draft.db")
            shutil.move(folder / "draft.db", self.work / f"{self.folder.name}.db")
        return f"sqlite:///{shutil.copy(self.work / f'{self.folder.name}.db', folder / 'store.db')}"
