"""One transaction's worth of messages, and what becomes of each."""

import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from gridsettle.live.broken_messages import gist_of
from gridsettle.live.handlers.plain_readings import Parsed
from gridsettle.live.intake_history import Past
from gridsettle.live.replacements import version_needed
from gridsettle.model import limits
from gridsettle.model.facts import Activation, Schedule, span_of, topic_of
from gridsettle.model.journal import InputBarred
from gridsettle.model.messages import MESSAGES
from gridsettle.model.outputs import JOURNAL, REJECTED, Rejected, rejection_id
from gridsettle.model.periods import DAY, Span, united, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.store import facts, held_periods, messages, periods, readings, rejections, sums
from gridsettle.store.days import Days
from gridsettle.store.sql import Transaction

log = logging.getLogger(__name__)


class Delivery(NamedTuple):
    """Messages for one table. `place` says where the one at an index came from, and `file` its inbox file.

    Readings may have been `parsed` beforehand, outside the transaction.
    """

    table: str
    payloads: Sequence[bytes]
    place: Callable[[int], str]
    file: str = ""
    parsed: Parsed | None = None

    def only(self, indexes: Sequence[int]) -> "Delivery":
        return Delivery(
            self.table, [self.payloads[i] for i in indexes], lambda n: self.place(indexes[n]), self.file
        )


@dataclass(frozen=True)
class Intake:
    """There is a `past` while the store is being rebuilt."""

    tx: Transaction
    market: Market
    days: Days
    now_ms: int
    delivery: Delivery
    past: Past | None
    rejected: Counter[str] = field(default_factory=Counter)

    @cached_property
    def purged(self) -> list[Span]:
        return readings.purged(self.tx)

    @cached_property
    def open_span(self) -> Span:
        """No fact may reach beyond its end. One that lies within it is sure to pass `check_reach`."""
        return Span(self.purged[-1].end if self.purged else 0, self.now_ms // 1000 + limits.FUTURE_DAYS * DAY)

    def of(self, delivery: Delivery) -> "Intake":
        return replace(self, delivery=delivery)

    def facts(self) -> Iterator[tuple[int, Any]]:
        """The index and fact of each good message of a table whose messages name their area."""
        return ((index, fact) for index in range(len(self.delivery.payloads)) if (fact := self.fact(index)))

    def fact(self, index: int) -> Any:
        """None for a message that does not count. A bad one is rejected."""
        if self.barred_in(index) is not None:
            return None
        try:
            message: Any = MESSAGES[self.delivery.table].parse(self.delivery.payloads[index])
            fact = message.fact(self._area_as_then(message.area, index).clock)
            if self.delivery.table != "meters":
                if self._is_purged_repeat(fact):
                    return None
                self.check_reach(span_of(fact))
        except Refusal as refusal:
            self.reject(index, str(refusal))
            return None
        return fact

    def _area_as_then(self, name: str, index: int) -> Area:
        """A fact keeps the length that it was lent, though the area's periods have changed since."""
        then = self.past and self.past.market_at(self.delivery.place(index))
        return then.areas[name] if then and name in then.areas else self.market.area(name)

    def _is_purged_repeat(self, fact: Any) -> bool:
        span = span_of(fact)
        if not any(map(span.overlaps, self.purged)):
            return False
        if isinstance(fact, Activation):
            return fact in facts.activations_starting(self.tx, fact.area, fact.start)
        stored = facts.schedules if isinstance(fact, Schedule) else facts.market_values
        return fact in stored(self.tx, fact.area, span, [fact[1]])

    def check_reach(self, span: Span) -> None:
        if span.end > self.open_span.end:
            raise Refusal(f"start: reaches to {utc_text(span.end)}, more than {limits.FUTURE_DAYS} days from now")
        if purged := next(filter(span.overlaps, self.purged), None):
            raise Refusal(f"start: {purged} is closed and its readings are purged, so it takes no more facts")

    def barred_in(self, index: int) -> Sequence[int] | None:
        """The positions in the message that do not count; none of them means all."""
        if not self.past or not self.past.barred:
            return None
        return self.past.barred.get(rejection_id(self.delivery.place(index), self.delivery.payloads[index]))

    def reject(self, index: int, reason: str, positions: Iterable[int] = (), *, for_good: bool = True) -> None:
        """A rejection that follows from the rules alone is not `for_good`: other rules might take the fact."""
        table, payloads, place, file, _ = self.delivery
        rejection = Rejected.of(topic_of(table), place(index), reason, payloads[index], sorted(positions))
        published = [rejection.published_on(REJECTED)]
        if for_good:
            gist = gist_of(self.tx, self.market, table, payloads[index], rejection.positions)
            needs = version_needed(self.tx, self.days, gist, reason)
            rejections.add(self.tx, rejection.id, gist.span, needs, file)
            published.append(InputBarred.of(rejection, needs).published_on(JOURNAL))
        messages.add_once(self.tx, published)
        self.rejected[table] += 1

    def changed(self, area: str, spans: Iterable[Span], *, touches: bool = True, felt_after: bool = False) -> None:
        """A change that is `felt_after` may bear on the figures of the next period too."""
        own, calendar = united(spans), self.market.areas[area].calendar
        felt = (Span(span.start, calendar.end_of(span.end)) if felt_after else span for span in own)
        periods.note_changes(self.tx, area, felt, self.now_ms, touches=touches)
        if self._holds_periods:
            held_periods.release(self.tx, area, map(calendar.touched, own))

    def changed_in_coupling(self, area: str, spans: Iterable[Span]) -> None:
        """For a fact that bears on the prices of the area's neighbours."""
        own = united(spans)
        for other in self.market.areas[area].coupled:
            self.changed(other, own, touches=False)

    def changed_in_grid(self, grid_areas: Collection[str], spans: Sequence[Span]) -> None:
        """For a fact that bears on these grid areas, in whichever areas they lie."""
        for area in sums.areas_with(self.tx, self.market.areas, grid_areas) if spans else ():
            self.changed(area, spans, touches=False)

    @cached_property
    def _holds_periods(self) -> bool:
        return held_periods.any_held(self.tx)


@lru_cache(maxsize=1000)
def warn_once(text: str) -> None:
    log.warning("%s", text)


def conflict_reason(version: int, start: int) -> str:
    return (
        f"conflict: version {version} already has another value at {utc_text(start)}, which stands; "
        "send a correction with a higher version"
    )
