"""One transaction's worth of messages, and what becomes of each."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from gridsettle.live.past import Past
from gridsettle.model import limits
from gridsettle.model.facts import topic_of
from gridsettle.model.journal import InputBarred
from gridsettle.model.messages import MESSAGES
from gridsettle.model.outputs import JOURNAL, REJECTED, Rejected, rejection_id
from gridsettle.model.periods import DAY, Span, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import Market
from gridsettle.store import messages, periods, readings
from gridsettle.store.days import Days
from gridsettle.store.sql import Transaction


class Delivery(NamedTuple):
    """Messages for one table. `place` says where the message at an index came from."""

    table: str
    payloads: Sequence[bytes]
    place: Callable[[int], str]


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
        for index, payload in enumerate(self.delivery.payloads):
            if self.barred_in(index) is not None:
                continue
            try:
                message: Any = MESSAGES[self.delivery.table].parse(payload)
                fact = message.fact(self.market.area(message.area).clock)
                if self.delivery.table != "meters":
                    self.check_reach(Span(fact.start, fact.start + fact.seconds))
            except Refusal as refusal:
                self.reject(index, str(refusal))
            else:
                yield index, fact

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
        table, payloads, place = self.delivery
        rejection = Rejected.of(topic_of(table), place(index), reason, payloads[index], sorted(positions))
        published = [rejection.published_on(REJECTED)]
        if for_good:
            published.append(InputBarred.of(rejection).published_on(JOURNAL))
        messages.add_once(self.tx, published)
        self.rejected[table] += 1

    def changed(self, area: str, spans: Iterable[Span], *, touches: bool = True) -> None:
        periods.note_changes(self.tx, area, spans, self.now_ms, touches=touches)


def conflict_reason(version: int, start: int) -> str:
    return (
        f"conflict: version {version} already has another value at {utc_text(start)}, which stands; "
        "send a correction with a higher version"
    )
