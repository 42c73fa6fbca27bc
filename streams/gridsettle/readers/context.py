"""What a reader is told about a file, and where it reports what it finds."""

from collections.abc import Callable
from typing import NamedTuple

from gridsettle.model.refusal import Refusal
from gridsettle.readers.headings import Headings
from gridsettle.readers.read_options import ReadOptions


class NoInput(Refusal):
    """A file that may be sound, but holds nothing to settle. The text says what it is, without its name."""


def refuse(message: str) -> None:
    raise Refusal(message)


def ignore(*_: object) -> None:
    pass


class Context(NamedTuple):
    """`fault` raises Refusal, unless every error is wanted: then it returns, and the reader omits that part."""

    options: ReadOptions
    headings: Headings
    warn: Callable[[str], None]
    fault: Callable[[str], None] = refuse
