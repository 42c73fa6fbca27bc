"""Which of a table's first rows is its header."""

from collections.abc import Callable, Sequence, Set
from typing import NamedTuple

from gridsettle.readers.columns import column_name

TITLE_ROWS = 50


class Headings(NamedTuple):
    """`known` are those of our tables and of the layouts, and `wanted` a mapping's or a statement's.

    `heads_times` tells the column of times in a table whose other headings cannot be known.
    `is_aside` is set for a sheet with unknown headings, in a workbook that also has a sheet with known ones.
    """

    known: Set[str]
    wanted: Set[str]
    heads_times: Callable[[str], bool]
    is_aside: bool = False

    def likeness(self, cells: Sequence[str]) -> int:
        """How much a row looks like a header: not at all for 0."""
        names = [column_name(cell) for cell in cells]
        if (known := len({name for name in names if name in self.known or name in self.wanted})) >= 2:
            return known
        return int(sum(map(bool, names)) >= 2 and any(map(self.heads_times, names[:2])))

    def names_of(self, headings: Sequence[str]) -> list[str]:
        """A known heading that is given twice stays so, to be refused. Any other gets a number."""
        names: list[str] = []
        seen: set[str] = set()
        for position, name in enumerate(map(column_name, headings), 1):
            names.append(f"{name}#{position}" if name in seen and name not in self.known else name)
            seen.add(name)
        return names


def name_at(header: Sequence[str], position: int) -> str:
    """What to ask a grid for, to get the column at this index, also where its heading is repeated."""
    return header[position] if header.index(header[position]) == position else f"#{position + 1}"


def position_of(header: Sequence[str], name: str) -> int:
    """The inverse of `name_at`."""
    return header.index(name) if name in header else int(name.removeprefix("#")) - 1
