"""Which of a followed area's stacks to ask for, and their actions as messages.

A stack takes two calls a period, so it is asked for once with each run of that period's published price.
"""

from collections.abc import Iterable
from decimal import Decimal

from msgspec.json import encode

from gridsettle.feeds.replies import Fact
from gridsettle.model.facts import Activation, span_of
from gridsettle.model.fields import OFFICIAL_SHORT
from gridsettle.model.periods import MINUTE, Span, united, utc_text
from gridsettle.store import facts
from gridsettle.store.sql import Transaction


class Stacks:
    def __init__(self, area: str) -> None:
        self._area = area
        # By period, the version of the price with which its stack was last taken, and is now asked for.
        self._taken: dict[int, int] = {}
        self._asked: dict[int, int] = {}

    def to_ask(self, span: Span, open_since: int, tx: Transaction) -> list[Span]:
        """A stored stack of a period before `open_since` is not asked for again."""
        stored = facts.stack_versions(tx, self._area, span)
        prices = facts.market_values(tx, self._area, span, [OFFICIAL_SHORT])
        newest = {price.start: price for price in sorted(prices, key=lambda price: price.version)}
        due = [
            price
            for start, price in newest.items()
            if self._taken.get(start) != price.version
            and (start not in stored or (start >= open_since and stored[start] < price.version))
        ]
        self._asked = {price.start: price.version for price in due}
        return united(map(span_of, due))

    def messages(self, given: Iterable[Fact]) -> list[bytes]:
        actions = [each for each in given if isinstance(each, Activation)]
        self._taken |= {each.start: self._asked.get(each.start, 0) for each in actions}
        return list(map(_message, actions))

    def forget(self) -> None:
        """For when messages may not have arrived, or another worker has polled since."""
        self._taken.clear()


def _message(action: Activation) -> bytes:
    fields = action._asdict() | {"start": utc_text(action.start), "minutes": action.seconds // MINUTE}
    del fields["seconds"]
    given = {name: value for name, value in fields.items() if value not in (None, "")}
    return encode({name: f"{value:f}" if isinstance(value, Decimal) else value for name, value in given.items()})
