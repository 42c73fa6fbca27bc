"""What an analysis works on: a history read from files, or the facts of a store."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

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


class Basis(Protocol):
    """`history.History` is one. Settle it under any rules with `settle(area, part, basis.inputs(area, part))`."""

    @property
    def market(self) -> Market: ...

    @property
    def spans(self) -> Mapping[str, Span]:
        """By area, the whole periods within --from and --to."""

    def parts(self, area: Area, span: Span) -> list[Span]:
        """Spans, in order, that hold all the facts of this one and are each small enough to settle at once."""

    def inputs(self, area: Area, span: Span) -> Inputs: ...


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
        inputs = stored_inputs(self.tx, area, span)
        if self.days is None:
            return inputs
        if purged := next(filter(span.overlaps, readings.purged(self.tx)), None):
            raise Refusal(f"the readings of {purged} are purged, so members cannot be told apart there")
        holders, metered, steps = recount(self.tx, self.market, self.days, area, span)
        return replace(inputs, holders=holders, metered=metered, steps=steps)


def all_inputs(basis: Basis, area: Area) -> Iterator[tuple[Span, Inputs]]:
    for part in basis.parts(area, basis.spans[area.name]):
        yield part, basis.inputs(area, part)
