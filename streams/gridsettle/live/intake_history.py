"""What the journal says of how messages were first read, so that a rebuild reads them the same way."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from gridsettle.model.facts import MeterRow
from gridsettle.model.journal import InputBarred, MarketAdopted, MeterMoved, Offsets
from gridsettle.model.periods import Clock, seconds_of
from gridsettle.rules.market import Market, market_from
from gridsettle.store import journal
from gridsettle.store.sql import Transaction

# A meter row's valid_from, version and area.
Placing = tuple[int, int, str]


@dataclass(frozen=True)
class Past:
    """`barred` has the positions of each rejection, by its id. Each market held until its offsets, by topic."""

    barred: Mapping[str, Sequence[int]] = field(default_factory=dict)
    markets: Sequence[tuple[Mapping[str, Offsets], Market]] = ()
    moves: Mapping[str, list[MeterMoved]] = field(default_factory=dict)

    @classmethod
    def of(cls, tx: Transaction) -> "Past":
        adopted, moves = list(journal.entries(tx, MarketAdopted)), defaultdict(list)
        for move in journal.entries(tx, MeterMoved):
            moves[move.meter].append(move)
        markets = [
            (later.applied, market_from(earlier.market, "the journal", Path()))
            for earlier, later in pairwise(adopted)
            if any(later.applied.values())
        ]
        return cls(
            {entry.rejection: entry.positions for entry in journal.entries(tx, InputBarred)}, markets, moves
        )

    def market_at(self, place: str) -> Market | None:
        """That of a message, unless it is today's."""
        topic = place.rsplit("/", 2)[0].rpartition(".")[2]
        return next((market for ends, market in self.markets if _is_before(place, ends.get(topic, {}))), None)

    def placings_at(self, place: str, meter: str) -> list[Placing] | None:
        """The rows that a reading's meter had, unless they lend the same clock as today's."""
        later = [move.rows for move in self.moves.get(meter, ()) if _is_before(place, move.readings_before)]
        return min(later, key=len, default=None)


def placings_of(rows: Sequence[MeterRow]) -> list[Placing]:
    return sorted((row.valid_from, row.version, row.area) for row in rows)


def clock_among(placings: Sequence[Placing], market: Market, start: datetime) -> Clock:
    """That of the area which held the meter at a reading's start, or else of its first."""

    def has_begun(placing: Placing) -> bool:
        zone = market.area(placing[2]).clock.zone
        return placing[0] <= seconds_of(start.replace(tzinfo=start.tzinfo or zone))

    first = min(placings)[0]
    return market.area(max(each for each in placings if each[0] == first or has_begun(each))[2]).clock


def _is_before(place: str, offsets: Offsets) -> bool:
    found = re.fullmatch(r".+/([0-9]+)/([0-9]+)", place)
    return found is not None and int(found[2]) < offsets.get(int(found[1]), 0)
