"""The facts of a store, as the basis of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from gridsettle.live.recounting import recount
from gridsettle.live.settling import stored_inputs
from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.volumes import Inputs
from gridsettle.store import periods, readings
from gridsettle.store.days import Days
from gridsettle.store.sql import Transaction


@dataclass(frozen=True)
class StoredBasis:
    """Given the store's `days`, it sums the readings anew, by member, in place of taking the stored sums."""

    tx: Transaction
    market: Market
    spans: Mapping[str, Span]
    days: Days | None = None

    def parts(self, area: Area, span: Span) -> list[Span]:
        return periods.parts(self.tx, area, span)

    def inputs(self, area: Area, span: Span) -> Inputs:
        inputs = stored_inputs(self.tx, self.market, area, span)
        if self.days is None:
            return inputs
        if purged := next(filter(span.overlaps, readings.purged(self.tx)), None):
            raise Refusal(f"the readings of {purged} are purged, so members cannot be told apart there")
        holders, metered, steps = recount(self.tx, self.market, self.days, area, span)
        return replace(inputs, holders=holders, metered=metered, steps=steps)
