"""How commands talk to a terminal. Nothing printed here is read as markup, since much of it is users' text."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

import click
from rich.console import Console

from gridsettle.api.notices import Listener

_WIDTH_OF_A_PIPE = 200


def console(*, stderr: bool = False) -> Console:
    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = _WIDTH_OF_A_PIPE
    return screen


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if that is a terminal. Yields the function that advances it."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        yield lambda _: None
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(*columns, TimeElapsedColumn(), console=screen, transient=True) as bars:
        yield partial(bars.advance, bars.add_task(label, total=total))


class Terminal(Listener):
    """Notices go to standard error as they come."""

    def warn(self, message: str) -> None:
        click.echo(f"Warning: {message}", err=True)

    def inform(self, message: str) -> None:
        click.echo(message, err=True)

    def step(self, message: str) -> None:
        self.inform(message)

    def not_read(self, message: str) -> None:
        click.echo(f"Not read: {message}", err=True)

    def progress(self, label: str, total: int) -> AbstractContextManager[Callable[[int], None]]:
        return progress(label, total)

    def option(self, name: str) -> str:
        return f"--{name.replace('_', '-')}"
