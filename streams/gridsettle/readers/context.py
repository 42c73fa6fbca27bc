"""What a reader is told about a file, and where it reports what it finds."""

from collections.abc import Callable, Set
from typing import NamedTuple

from gridsettle.model.refusal import Refusal
from gridsettle.readers.read_options import NO_HINTS, Hints


class NoInput(Refusal):
    """A file that may be sound, but holds nothing to settle. The text says what it is, without its name."""


def refuse(message: str) -> None:
    raise Refusal(message)


def ignore(message: str) -> None:
    pass


class Guide(NamedTuple):
    """`fault` raises Refusal, unless every error is wanted: then it returns, and the reader leaves that part out.

    `headings` are a mapping's, by which its header is told from the titles above it.
    """

    hints: Hints = NO_HINTS
    headings: Set[str] = frozenset()
    warn: Callable[[str], None] = ignore
    fault: Callable[[str], None] = refuse


NO_GUIDE = Guide()
