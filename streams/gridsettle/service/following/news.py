"""What an answer says that the store does not have, as messages of market data."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from msgspec.json import encode

from gridsettle.feeds.asking import Answer
from gridsettle.model.facts import MarketValue, span_of
from gridsettle.model.fields import HALF_PUBLISHED, OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import DAY, MINUTE, Span, utc_text
from gridsettle.store import facts
from gridsettle.store.sql import Transaction

_DAYS_IN_A_BATCH = 7
# A row's messages may be taken in two goes. It then waits rather than counts as balanced, and is asked for again
# for as long as it has no price.
_PLACE_IN_A_ROW = {HALF_PUBLISHED: -2, "direction": -1, OFFICIAL_SHORT: 2, OFFICIAL_LONG: 2}


class _Change(NamedTuple):
    value: MarketValue
    title: str
    drops: bool

    @property
    def order(self) -> tuple[int, int]:
        return self.value.start, 1 if self.drops else _PLACE_IN_A_ROW.get(self.value.series, 0)

    def message(self, edition: int) -> bytes:
        area, series, start, seconds, number, version = self.value
        fact = {"area": area, "start": utc_text(start), "minutes": seconds // MINUTE, "series": series}
        fact |= {"value": f"{number:f}", "version": version, "source": self.title, "edition": edition}
        return encode(fact | {"dropped": True} if self.drops else fact)


class News:
    """Of one area. A revised row corrects the one before as a later download does: by its edition."""

    def __init__(self, area: str) -> None:
        self._area = area
        # What was sent, and is still on its way or was rejected.
        self._sent: dict[tuple[str, int, int], _Change] = {}

    def batches(self, answer: Answer, span: Span, now_ms: int, tx: Transaction) -> list[list[bytes]]:
        """Of the answer's rows in the span. No batch ends within a row."""
        reach = answer.span
        values = {value: title for value, title in answer.values.items() if isinstance(value, MarketValue)}
        stored, editions = set(facts.market_values(tx, self._area, reach)), facts.editions(tx, self._area, reach)
        # Another worker's clock may have been ahead.
        edition = max([now_ms * 1000, *(each + 1 for each, _ in editions.values())])
        wanted = [_Change(value, title, drops=False) for value, title in values.items()]
        # A row that is absent says nothing. One that is there, or is withdrawn, takes back what it no longer has.
        rows, replaced, withdrawn = (
            {value.start for value in values},
            set(map(_key, values)),
            answer.withdrawn,
        )
        titles = {title for reply in answer.replies for title in reply.titles}
        for value in stored:
            if _key(value) not in replaced and (
                value.start in rows or any(value.start in each for each in withdrawn)
            ):
                own = (title for title in titles if (value.start, value.series, value.version, title) in editions)
                wanted += (_Change(value, title, drops=True) for title in own)
        wanted = [change for change in wanted if span.overlaps(span_of(change.value))]
        changes = sorted(self._unsent(wanted, stored), key=lambda change: change.order)
        weeks = groupby(changes, lambda change: (change.value.start - span.start) // (_DAYS_IN_A_BATCH * DAY))
        return [[change.message(edition) for change in week] for _, week in weeks]

    def forget(self) -> None:
        """For when messages may not have arrived, or another worker has polled since."""
        self._sent.clear()

    def _unsent(self, wanted: list[_Change], stored: set[MarketValue]) -> Iterator[_Change]:
        for change in wanted:
            last, is_so = self._sent.pop(_key(change.value), None), (change.value in stored) != change.drops
            if not is_so or last not in (None, change):
                self._sent[_key(change.value)] = change
                if last != change:
                    yield change


def _key(value: MarketValue) -> tuple[str, int, int]:
    return value.series, value.start, value.version
