"""How a followed source is doing. Every worker and command judges that from what the polling worker stores."""

from typing import NamedTuple

from gridsettle.model.periods import HOUR, Span, utc_text

FEED_STATES = ("live", "late", "silent", "failing")
# Each poll asks for this much again. It is over a day, since a price may be refreshed a day after it first came.
ASKED_AGAIN_SECONDS = 26 * HOUR
_SILENT_SECONDS = 6 * HOUR


class Glimpse(NamedTuple):
    """The operator's own estimate, at a moment within a period. It is never a fact."""

    moment: int
    direction: str | None
    price_micros: int


class FeedStatus(NamedTuple):
    """It is followed from `since`. `priced_until` is the end of the newest published price, and else `since`.

    `error` is that of the last poll. `rules` computes the price from the inputs that come with it.
    """

    source: str
    title: str
    credit: str
    advice: str
    rules: str | None
    late_seconds: int
    since: int
    priced_until: int
    error: str = ""
    glimpse: Glimpse | None = None

    @property
    def reach(self) -> str | None:
        """`priced_until` as text, if it has given any price."""
        return utc_text(self.priced_until) if self.priced_until > self.since else None

    def age_seconds(self, now: int) -> int:
        return max(now - self.priced_until, 0)

    def state(self, now: int) -> str:
        if self.error:
            return "failing"
        age = self.age_seconds(now)
        return "silent" if age > _SILENT_SECONDS else "late" if age > self.late_seconds else "live"

    def text(self, now: int) -> str:
        reach = f"its prices reach to {self.reach}" if self.reach else "it has given no price yet"
        return f"the feed from {self.title} is {self.state(now)}: {f'{self.error}; ' * bool(self.error)}{reach}"

    def unsure(self, now: int) -> Span | None:
        """The time of which a price, or the revision of one, may be lacking."""
        if self.state(now) == "live":
            return None
        return Span(max(self.priced_until - ASKED_AGAIN_SECONDS * bool(self.error), self.since))
