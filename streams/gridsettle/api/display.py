"""An answer as paragraphs and tables, for a terminal and for a notebook alike."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from rich.console import Console

_WIDEST = 1000


class Table(NamedTuple):
    """The first `labels` columns are set to the left, and the figures to the right."""

    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    labels: int = 1

    def plain(self) -> str | None:
        """The same as `text`, many times sooner. None for a table that takes more than padding with spaces."""
        lines = [self.headings, *([_text(cell) for cell in row] for row in self.rows)]
        texts = [text for line in lines for text in line]
        if not all(text.isascii() and text.isprintable() and text == text.strip() for text in texts):
            return None
        if any(len(line) != len(self.headings) for line in lines):
            return None
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligners = [str.ljust if n < self.labels else str.rjust for n in range(len(widths))]
        head, *body = (
            " ".join(f" {align(text, width)} " for text, width, align in zip(line, widths, aligners, strict=True))
            for line in lines
        )
        is_usual = body and widths and all(widths) and len(head) <= _WIDEST
        return "\n".join([head, "─" * len(head), *body]) if is_usual else None

    def print_on(self, screen: "Console") -> None:
        from rich import box, table
        from rich.measure import Measurement

        columns = (
            table.Column(text, justify="left" if n < self.labels else "right")
            for n, text in enumerate(self.headings)
        )
        drawn = table.Table(*columns, box=box.SIMPLE_HEAD, show_edge=False)
        for row in self.rows:
            drawn.add_row(*map(_text, row))
        # A narrow terminal may wrap a line, but must never cut a figure short.
        screen.width = Measurement.get(screen, screen.options.update_width(_WIDEST), drawn).maximum
        screen.print(drawn)

    def text(self) -> str:
        from rich.console import Console

        screen = Console(markup=False, emoji=False, highlight=False, color_system=None, force_jupyter=False)
        with screen.capture() as captured:
            self.print_on(screen)
        return captured.get().rstrip("\n")

    def html(self) -> str:
        def line(tag: str, cells: Sequence[object]) -> str:
            sides = ("left" if n < self.labels else "right" for n in range(len(cells)))
            pairs = zip(sides, map(_text, cells), strict=True)
            return "".join(f'<{tag} style="text-align:{side}">{escape(text)}</{tag}>' for side, text in pairs)

        body = "".join(f"<tr>{line('td', row)}</tr>" for row in self.rows)
        return f"<table><thead><tr>{line('th', self.headings)}</tr></thead><tbody>{body}</tbody></table>"


class Picture(str):
    """Text whose letters must all be equally wide."""

    __slots__ = ()


Block = str | Table


def records_table(records: Sequence[Mapping[str, object]], labels: int = 1) -> list[Block]:
    """Under headings made from the names of their fields. No records give no table."""
    if not records:
        return []
    headings = [name.replace("mwh", "MWh").replace("_", " ") for name in records[0]]
    headings = [text.upper() if text in ("brp", "bsp") else text[0].upper() + text[1:] for text in headings]
    return [Table(headings, [list(record.values()) for record in records], labels)]


class Displayed(ABC):
    """Shows itself as its command prints it."""

    @abstractmethod
    def _blocks(self) -> Iterable[Block]: ...

    def __repr__(self) -> str:
        return "\n".join(each if isinstance(each, str) else each.text() for each in self._blocks()).strip("\n")

    def _repr_html_(self) -> str:
        # The classes keep a notebook from taking a user's dollar signs for mathematics.
        parts = (_paragraph(each) if isinstance(each, str) else each.html() for each in self._blocks())
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Answer(Displayed):
    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""


def blocks_of(answer: Displayed) -> Iterable[Block]:
    return answer._blocks()


def _paragraph(text: str) -> str:
    if isinstance(text, Picture):
        return f"<pre>{escape(text)}</pre>"
    text = text.lstrip("\n") or "\n"
    return f'<div style="white-space:pre-wrap">{escape(text)}</div>'


def _text(cell: object) -> str:
    return "" if cell is None else str(cell)
