"""How commands talk to a terminal. Nothing printed here is read as markup, since much of it is users' text."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TYPE_CHECKING, TextIO

import click

from gridsettle.api.notices import Listener

if TYPE_CHECKING:
    from rich.console import Console

_WIDTH_OF_A_PIPE = 200


def may_be_terminal(stream: TextIO | None) -> bool:
    """Where it is not, rich need not be loaded. The variables are those that make rich take a pipe for one."""
    return stream is None or stream.isatty() or "FORCE_COLOR" in os.environ or "TTY_COMPATIBLE" in os.environ


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = _WIDTH_OF_A_PIPE
    return screen


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if that is a terminal. Yields the function that advances it."""
    if not may_be_terminal(sys.stderr) or not (screen := console(stderr=True)).is_terminal:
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
