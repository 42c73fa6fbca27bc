"""What an answer says that the store does not have, as messages of market data."""

from collections.abc import Iterator

from msgspec.json import encode

from gridsettle.feeds.asking import Answer
from gridsettle.model.facts import MarketValue
from gridsettle.model.periods import MINUTE, utc_text
from gridsettle.store import facts
from gridsettle.store.sql import Transaction


class News:
    """Of one area. A revised row corrects the one before as a later download does: by its edition."""

    def __init__(self, area: str) -> None:
        self._area = area
        # What was sent and does not stand yet, or was rejected. True is for a value, and False for dropping it.
        self._sent: dict[tuple[str, int, int], tuple[MarketValue, bool]] = {}

    def messages(self, tx: Transaction, answer: Answer, given: dict[MarketValue, str], now_ms: int) -> list[bytes]:
        """`given` are those of the answer's values that are to be taken."""
        stored = set(facts.market_values(tx, self._area, answer.span))
        editions = facts.editions(tx, self._area, answer.span)
        # Another worker's clock may have been ahead.
        edition = max([now_ms * 1000, *(each + 1 for each, _ in editions.values())])
        wanted = {value: (title, True) for value, title in given.items()}
        # A row that is absent says nothing. One that is there takes back what it no longer has.
        titles = {value.start: title for value, title in given.items()}
        replaced = set(map(_key, given))
        for value in stored:
            is_its_own = (value.start, value.series, value.version, titles.get(value.start)) in editions
            if is_its_own and _key(value) not in replaced:
                wanted[value] = titles[value.start], False
        return list(self._changes(wanted, stored, edition))

    def forget(self) -> None:
        """For when messages may not have arrived, or another worker has polled since."""
        self._sent.clear()

    def _changes(
        self, wanted: dict[MarketValue, tuple[str, bool]], stored: set[MarketValue], edition: int
    ) -> Iterator[bytes]:
        for value, (title, stands) in sorted(wanted.items(), key=lambda item: (item[0].start, item[1][1])):
            last, is_so = self._sent.pop(_key(value), None), (value in stored) == stands
            if is_so and last in (None, (value, stands)):
                continue
            self._sent[_key(value)] = value, stands
            if last != (value, stands):
                message = {"area": value.area, "start": utc_text(value.start), "minutes": value.seconds // MINUTE}
                message |= {"series": value.series, "value": f"{value.value:f}", "version": value.version}
                yield encode(
                    message | {"source": title, "edition": edition} | ({} if stands else {"dropped": True})
                )


def _key(value: MarketValue) -> tuple[str, int, int]:
    return value.series, value.start, value.version
