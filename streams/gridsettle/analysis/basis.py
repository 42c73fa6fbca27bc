"""What an analysis works on: a history read from files, or the facts of a store."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

from gridsettle.live.settling import stored_inputs
from gridsettle.model.periods import Span
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.volumes import Inputs
from gridsettle.store import periods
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
    tx: Transaction
    market: Market
    spans: Mapping[str, Span]

    def parts(self, area: Area, span: Span) -> list[Span]:
        return periods.parts(self.tx, area, span)

    def inputs(self, area: Area, span: Span) -> Inputs:
        return stored_inputs(self.tx, area, span)


def all_inputs(basis: Basis, area: Area) -> Iterator[tuple[Span, Inputs]]:
    for part in basis.parts(area, basis.spans[area.name]):
        yield part, basis.inputs(area, part)
