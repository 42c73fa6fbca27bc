"""What a function has to say on its way: Python warnings, unless a command listens."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar


class Listener:
    """Keeps what it hears. It may be told from any thread."""

    def __init__(self) -> None:
        self.heard: list[str] = []

    def warn(self, message: str) -> None:
        self.heard.append(message)

    def inform(self, message: str) -> None:
        """Of something that the user did not ask for in so many words."""
        self.warn(message)

    def step(self, message: str) -> None:
        """Of the course of slow work."""

    def not_read(self, message: str) -> None:
        self.warn(f"not read: {message}")

    def unprinted(self, messages: Iterable[str]) -> None:
        """What the result says when it is printed. A program may never print it."""
        self.heard += messages

    def progress(self, label: str, total: int) -> AbstractContextManager[Callable[[int], None]]:
        return nullcontext(lambda _: None)

    def option(self, name: str) -> str:
        """An argument, as the caller knows it."""
        return name


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def listener() -> Listener:
    """Within `heard_by` or `as_warnings`."""
    found = _listener.get()
    assert found is not None
    return found


@contextmanager
def as_warnings() -> Iterator[None]:
    """Around the body of a public function. The warnings point at the line that called it."""
    kept = Listener()
    try:
        with heard_by(_listener.get() or kept):
            yield
    finally:
        for message in kept.heard:
            warnings.warn(message, stacklevel=4)
