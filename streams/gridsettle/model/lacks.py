"""What a span may lack before its money is final."""

import hashlib
from collections.abc import Collection, Sequence
from typing import NamedTuple

from gridsettle.model.periods import Span
from gridsettle.model.refusal import printable

LACK_KINDS = (
    *("file", "vanished", "rejection", "topics", "transaction", "feed", "mark"),
    *("gap", "unpriced", "readings", "strays", "restatement"),
)
# These pass by themselves, and what stands behind them is not known.
NOT_TO_DISMISS = ("topics", "transaction")
_IN_A_NEIGHBOUR = "in the neighbouring area {}: "


class Lack(NamedTuple):
    """`state` is a digest of what is lacking in `span`, where that can change. A dismissal holds until it does.

    `table` is the input that it is about, where that is known. `area` is set on another area's item.
    """

    id: str
    kind: str
    text: str
    advice: str
    span: Span
    state: str = ""
    table: str = ""
    area: str = ""

    @classmethod
    def of(cls, kind: str, subject: str, text: str, advice: str, span: Span, state: object = None) -> "Lack":
        identity = f"{kind}-{_digest(subject)}" if subject else kind
        return cls(identity, kind, printable(text), advice, span, "" if state is None else _digest(ascii(state)))

    def of_neighbour(self, area: str) -> "Lack":
        identity = f"{self.id}@{area}"
        advice = self.advice.replace(f"--withdraw {self.id}", f"--withdraw {identity}")
        return self._replace(id=identity, text=_IN_A_NEIGHBOUR.format(area) + self.text, advice=advice, area=area)

    def at_home(self) -> "Lack":
        """With the id and the text that it has in its own area."""
        text = self.text.removeprefix(_IN_A_NEIGHBOUR.format(self.area))
        return self._replace(id=self.id.removesuffix(f"@{self.area}"), text=text, area="") if self.area else self

    def document(self) -> dict[str, str]:
        return {"id": self.id, "kind": self.kind, "text": self.text, "advice": self.advice}


class Reach(NamedTuple):
    """What an input that has not counted may concern. With no `areas`, any."""

    span: Span = Span()
    areas: Collection[str] = ()

    def concerns(self, area: str, span: Span) -> bool:
        return self.span.overlaps(span) and (not self.areas or area in self.areas)


ANYTHING = (Reach(),)


class Unread(NamedTuple):
    """Messages of a partition that the store has not applied. There are no `payloads` where they are too many."""

    table: str
    messages: int
    payloads: Sequence[bytes] | None
    is_hidden: bool


class Unseen(NamedTuple):
    """What cannot be told from the store. `files` are those in the inbox, where that is known."""

    lacks: Sequence[tuple[Lack, Sequence[Reach]]] = ()
    unread: Sequence[Unread] = ()
    files: Collection[str] | None = None

    def has_file(self, name: str) -> bool:
        return self.files is None or name in self.files


NOTHING_UNSEEN = Unseen()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:10]
