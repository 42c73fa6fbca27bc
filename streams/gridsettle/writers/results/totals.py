"""What a run's figures add up to, in Python's unbounded integers."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from operator import add
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.records import ACCOUNT, SETTLEMENTS, Figures, Waiting, rows_of


class BrpTotal(NamedTuple):
    """`short_wh` is not negative. `missing_readings` counts a meter once for each period that it lacks."""

    long_wh: int = 0
    short_wh: int = 0
    amount_cents: int = 0
    fees_cents: int = 0
    missing_readings: int = 0


@dataclass
class WaitingRun:
    """Periods that wait for the same input, with no other period between them."""

    first: Waiting
    last_start: int
    periods: int = 1


@dataclass
class AreaTotal:
    periods: int = 0
    first_start: int = 0
    last_start: int = 0
    balance_cents: int = 0
    brps: dict[str, BrpTotal] = field(default_factory=dict)
    waiting: list[WaitingRun] = field(default_factory=list)


class Totals:
    def __init__(self) -> None:
        self.areas: defaultdict[str, AreaTotal] = defaultdict(AreaTotal)

    def add(self, figures: Figures) -> list[int]:
        """Takes figures in order of time. Returns the running balance for each row of their account."""
        self._add_waiting(figures)
        self._add_settlements(figures.tables[SETTLEMENTS])
        balances = []
        for name, start, imbalance_income, activation_cost, fees, capacity in rows_of(figures.tables[ACCOUNT]):
            area = self.areas[name]
            area.first_start, area.last_start = area.first_start or start, start
            area.periods += 1
            area.balance_cents += imbalance_income + fees - activation_cost - capacity
            balances.append(area.balance_cents)
        return balances

    def _add_waiting(self, figures: Figures) -> None:
        settled = figures.tables[ACCOUNT]["start"].to_pylist()
        for waiting in figures.waiting:
            area, earlier = self.areas[waiting.area], bisect_left(settled, waiting.start)
            last_settled = settled[earlier - 1] if earlier else area.last_start
            run = area.waiting[-1] if area.waiting else None
            if run and run.first.lacks == waiting.lacks and run.last_start > last_settled:
                run.last_start, run.periods = waiting.start, run.periods + 1
            else:
                area.waiting.append(WaitingRun(waiting, waiting.start))

    def _add_settlements(self, table: pa.Table) -> None:
        if not table.num_rows:
            return
        names = arrays.whole(table["brp"]).dictionary_encode()
        summed = ("imbalance_wh", "amount_cents", "fees_cents", "missing_meters")
        wh, *others = (arrays.to_numpy(arrays.whole(table[name])) for name in summed)
        sums = []
        for column in (np.maximum(wh, 0), np.maximum(-wh, 0), *others):
            # Each half of a 64-bit number can be added up two billion times without wrapping around.
            high, low = np.zeros((2, len(names.dictionary)), np.int64)
            np.add.at(high, arrays.to_numpy(names.indices), column >> 32)
            np.add.at(low, arrays.to_numpy(names.indices), column & 0xFFFF_FFFF)
            sums.append([(a << 32) + b for a, b in zip(high.tolist(), low.tolist(), strict=True)])
        brps = self.areas[table["area"][0].as_py()].brps
        for name, *more in zip(names.dictionary.to_pylist(), *sums, strict=True):
            brps[name] = BrpTotal(*map(add, brps.get(name, BrpTotal()), more))
