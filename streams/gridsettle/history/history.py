"""A market's facts, read once and ready to be settled under any rules."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from gridsettle.history.area_facts import AreaFacts
from gridsettle.history.grid_doubts import grid_doubts
from gridsettle.history.intake import Intake, Uncounted
from gridsettle.history.memory_budget import Budget, reuse_freed_memory
from gridsettle.model.periods import Span, hull, utc_text
from gridsettle.model.records import Figures
from gridsettle.model.refusal import counted, quoted
from gridsettle.model.units import Ints
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.checks.times import NO_CLOCK
from gridsettle.readers.context import ignore
from gridsettle.readers.sources import Sources
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.bearer_readings import unwanted_reading
from gridsettle.settle.coupling import SHARED_SERIES, Neighbour
from gridsettle.settle.figures import settle
from gridsettle.settle.holder_table import steps_felt_in
from gridsettle.settle.market_data import MarketData, MarketValues
from gridsettle.settle.register import Holder, Steps
from gridsettle.settle.schedules import Schedules, lateness
from gridsettle.settle.volumes import Inputs

Reject = Callable[[str, str], None]

_USUAL_BUDGET = Budget()


@dataclass(frozen=True)
class History:
    """`spans` has each area's periods within --from and --to; ask for no others.

    `has_grid` says whether any meter row names a grid area or a supplier.
    """

    market: Market
    spans: dict[str, Span]
    holders: Sequence[Holder]
    has_grid: bool
    _facts: dict[str, AreaFacts]
    _steps: dict[str, Steps]
    _unassigned: list[Uncounted]
    _of_bearers: list[Uncounted]
    _origins: Origins
    _budget: Budget

    @classmethod
    def load(
        cls,
        sources: Sources,
        market: Market,
        on_bytes: Callable[[int], None] = ignore,
        *,
        since: object = None,
        until: object = None,
        by_member: bool = False,
        budget: Budget = _USUAL_BUDGET,
    ) -> Self:
        """Raises Refusal for bad input. `on_bytes` counts to about `sources.size_bytes`, summing included."""
        market.spans(since, until)  # a mistyped time should not have to wait for the reading
        for each in sources.inputs:
            for area, minutes in (each.content.periods or {}).items():
                market.offer_period(area, minutes, each.content.rules)
        reuse_freed_memory()
        intake = Intake(market, budget)
        intake.read(sources, lambda size: on_bytes(size // 2))
        spans = market.spans(since, until)
        register, numbers = intake.meters.register(intake.origins, by_member=by_member)

        wanted = list(spans.values()) or [Span.between(since, until, NO_CLOCK)]
        span = hull(wanted)
        uncounted = intake.sum_readings(register, numbers, span, lambda n: on_bytes(sources.size_bytes // 2 // n))
        holders, unassigned = list(numbers), uncounted[0]
        intake.check_ids({meter: origin for meter, _, _, origin in reversed(unassigned)})
        if strays := sorted({meter for meter, *_ in unassigned}):
            sources.warn(
                f"readings of {counted(len(strays), 'meter')}, such as {quoted(strays[0])}, count for no BRP, "
                "since no row in meters holds them"
            )
        for doubt in grid_doubts(intake.meters, intake.origins, register, holders):
            sources.warn(doubt)
        steps = register.steps()
        felt = {name: steps.take(steps_felt_in(market.areas[name], holders)[steps.holder]) for name in spans}
        facts = {name: intake.area(name) for name in spans}
        history = cls(
            market, spans, holders, intake.meters.name_a_grid, facts, felt, *uncounted, intake.origins, budget
        )
        history.warn_of_doubts(sources, market)
        for name, rules in market.areas.items():
            if rules.coupled and not history.parts(rules, spans[name]):
                sources.warn(f"no fact of {name}, so the areas coupled with it are priced without its bids")
        return history

    def warn_of_doubts(self, sources: Sources, market: Market) -> None:
        """Of settling these inputs under that market's rules."""
        for doubts, name in product(dict.fromkeys(each.content.doubts for each in sources.inputs), self._facts):
            for doubt in doubts(market.area(name), self._facts[name].series.things) if doubts else ():
                sources.warn(doubt)

    def parts(self, area: Area, span: Span) -> list[Span]:
        """Spans, in order, that hold all the facts of this one and are each small enough to settle at once."""
        own = [holder for holder in self.holders if holder.area == area.name]
        brps, on_grid = {holder.brp for holder in own}, sum(bool(each.grid_area or each.supplier) for each in own)
        return list(self._facts[area.name].parts(area.calendar.whole(span), brps, on_grid, self._budget))

    def priced_span(self, area: Area) -> Span:
        """From the first of its market data to the last, within --from and --to."""
        return self._facts[area.name].market_span.within(self.spans[area.name])

    def inputs(self, area: Area, span: Span, reject: Reject = ignore) -> Inputs:
        """For a span of whole periods. `reject` is told of each late schedule, with its place and the reason.

        Raises Refusal for schedules or market data that conflict. That is not known at loading,
        because a schedule that the area's gate closure rejects conflicts with nothing.
        """
        facts = self._facts[area.name]
        schedules, origins = facts.schedules(span)
        self._check_schedules(area, span, schedules, origins, reject)

        with_period_before = area.calendar.with_period_before(span)
        market = self._checked(area, with_period_before, facts.market(with_period_before))
        neighbours = [
            Neighbour(
                name,
                self._facts[name].activations.touching(span),
                self._checked(area, span, self._facts[name].market(span).only(SHARED_SERIES.__contains__)),
            )
            for name in area.coupled
        ]
        sums = (self.holders, facts.metered(span), self._steps[area.name])
        return Inputs(*sums, schedules, facts.activations.touching(span), market, neighbours)

    def figures(self, area: Area, span: Span, reject: Reject = ignore) -> Iterator[Figures]:
        """One for each of `parts`. The area may be the market's own, or that one `under` other rules."""
        for part in self.parts(area, span):
            yield settle(area, part, self.inputs(area, part, reject))

    def all_figures(self, reject: Reject) -> Iterator[Figures]:
        """Every area under its own rules, in order. Last, `reject` is told of readings that count for nobody."""
        for name, span in self.spans.items():
            yield from self.figures(self.market.areas[name], span, reject)
        for meter, start, end, origin in self._unassigned:
            reject(
                self._origins.place(origin),
                f"meter: {quoted(meter)} has no row in meters from {utc_text(start)} to {utc_text(end)}, "
                "so its readings count for no BRP",
            )
        for meter, start, end, origin in self._of_bearers:
            reject(self._origins.place(origin), unwanted_reading(meter, Span(start, end)))

    def _checked(self, area: Area, span: Span, market: MarketValues) -> MarketValues:
        for first, second, start, version in MarketData(market, area.calendar, span).conflicts():
            series = market.names[market.values.key[market.values.origin == second][0]]
            raise self._origins.conflict(first, second, quoted(series), start, version)
        return market

    def _check_schedules(
        self, area: Area, span: Span, schedules: Schedules, origins: Ints, reject: Reject
    ) -> None:
        contest, late = schedules.contest(area, span)
        for first, second, start, version in contest.conflicts():
            key = schedules.keys[schedules.values.key[second]]
            fact = f"the {key.kind} of {quoted(key.brp)}"
            raise self._origins.conflict(origins[first], origins[second], fact, start, version)
        late = late.take(np.lexsort((late.origin, late.start)))
        for row, start in zip(late.origin.tolist(), late.start.tolist(), strict=True):
            reject(self._origins.place(origins[row]), lateness(area, int(schedules.submitted_at[row]), start))
