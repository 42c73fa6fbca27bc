"""The one error that a user's mistake raises."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import NamedTuple


class Refusal(ValueError):
    """Input or a request that gridsettle will not act on. The text names the place and the cause."""


class Remedy(NamedTuple):
    """Arguments, by their names in Python, with their values. `when` is a phrase such as "For a producer"."""

    when: str
    add: Sequence[tuple[str, str]]
    drop: Sequence[tuple[str, str]] = ()


class Undecided(Refusal):
    """Only the user can know. The command line shows each remedy as the whole command to run."""

    def __init__(self, cause: str, remedies: Sequence[Remedy] = ()) -> None:
        lines = (f"{each.when}, give {', '.join(map(_in_python, each.add))}" for each in remedies)
        super().__init__("\n".join([cause, *lines]))
        self.cause, self.remedies = cause, remedies


def _in_python(argument: tuple[str, str]) -> str:
    name, value = argument
    return f"read={dict([value.split('=', 1)])!r}" if name == "read" else f"{name}={value!r}"


@contextmanager
def at_place(place: str) -> Iterator[None]:
    """A ValueError within, which gives only a cause, becomes a refusal that names this place."""
    try:
        yield
    except ValueError as error:
        raise Refusal(f"{place}: {error}") from None


def quoted(value: object) -> str:
    """A user's value, short and printable enough to stand in a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The near matches of a mistyped name, or all the choices when none is near."""
    choices = sorted(known)
    if near := get_close_matches(name, choices, n=3) or get_close_matches(name.lower(), choices, n=3):
        return f"did you mean {' or '.join(near)}?"
    return f"choose from {', '.join(choices)}" if choices else "there are none"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def printable(text: str) -> str:
    """A sender's text must not steer a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
