"""Metered data in which a location may have several channels, such as what it draws and what it feeds in."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from gridsettle.model.periods import Span, hull, seconds_of

# A direction is named as the kind of meter that has it.
OFFTAKE, FEED_IN = "consumption", "production"
REACTIVE = "is reactive energy"
REGISTER = "holds register readings, not the energy of intervals"
# A skim of a file keeps so many of a channel's first quantities, and its last.
SKIMMED = 3

_TOTAL = "is the total of a span, not a load profile"
_QUARTER_HOUR, _HOUR = timedelta(minutes=15), timedelta(hours=1)
_NO_TIME = Span(0, 0)


class Product(NamedTuple):
    """`unit` is the one that its code implies. `unread` says why it is no load profile, if the code tells."""

    code: str = ""
    direction: str | None = None
    unit: str = ""
    unread: str = ""
    may_be_total: bool = False
    is_part: bool = False  # one tariff, or a community's share


class Message(NamedTuple):
    """`sender` is the party that the message names, and `gateway` the one on its envelope."""

    number: str = ""
    sender: str = ""
    gateway: str = ""
    created: int | None = None

    def shares_sender(self, other: "Message") -> bool:
        return self.sender == other.sender if self.sender and other.sender else self.gateway == other.gateway


class Series(NamedTuple):
    """A channel without its values. `unread` says why it is no load profile."""

    message: Message
    location: str
    product: Product
    span: Span
    unread: str


class Cancellation(NamedTuple):
    """`target` is the number of a message, or else the series whose time is taken back."""

    source: str
    message: Message
    target: str | Series


@dataclass
class Quantity:
    """`at` is its segment or line. One that is missing has no number."""

    at: int
    number: Decimal | None
    quality: str | None
    unit: str
    start: datetime | None = None
    end: datetime | None = None


@dataclass
class Channel:
    """What one location measured of one product. Its `faults` count only if it is read."""

    location: str
    at: int
    message: Message
    version: int
    product: Product = field(default_factory=Product)
    quantities: list[Quantity] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    span: Span | None = None  # where the document states it
    absent: int = 0  # positions in that span that have no quantity

    def series(self) -> Series:
        """The same from a skim as from all quantities."""
        some = self.quantities[:SKIMMED] + self.quantities[SKIMMED:][-1:]
        spans = [Span(seconds_of(q.start), seconds_of(q.end)) for q in some if q.start and q.end]
        unread = self.product.unread or _TOTAL * (self.product.may_be_total and not _is_profile(spans))
        return Series(self.message, self.location, self.product, self.span or hull(spans or [_NO_TIME]), unread)


class Metered(NamedTuple):
    """What one file holds."""

    channels: list[Channel]
    cancellations: list[Cancellation]


def _is_profile(spans: list[Span]) -> bool:
    """Austria sends its profiles under the code of a total, so only the intervals tell them apart."""
    longest = _HOUR if len(spans) > 1 else _QUARTER_HOUR
    return any(timedelta(seconds=span.end - span.start) <= longest for span in spans)
