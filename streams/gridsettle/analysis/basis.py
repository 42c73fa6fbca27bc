"""What an analysis works on: a history read from files, or the facts of a store."""

from collections.abc import Iterator, Mapping
from typing import Protocol

from gridsettle.model.periods import Span
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.volumes import Inputs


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


def all_inputs(basis: Basis, area: Area) -> Iterator[tuple[Span, Inputs]]:
    for part in basis.parts(area, basis.spans[area.name]):
        yield part, basis.inputs(area, part)
