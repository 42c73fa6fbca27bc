"""Which of a table's first rows is its header."""

from collections.abc import Sequence, Set

from gridsettle.readers.columns import column_name
from gridsettle.readers.tables.layouts import HEADINGS, heads_times

TITLE_ROWS = 50


def likeness(cells: Sequence[str], more_headings: Set[str]) -> int:
    """How much a row looks like a header: not at all for 0."""
    names = [column_name(cell) for cell in cells]
    if (known := len({name for name in names if name in HEADINGS or name in more_headings})) >= 2:
        return known
    return int(sum(map(bool, names)) >= 2 and any(map(heads_times, names[:2])))


def names_of(headings: Sequence[str]) -> list[str]:
    """A heading of ours that is given twice stays so, to be refused. Any other gets a number."""
    names: list[str] = []
    seen: set[str] = set()
    for position, name in enumerate(map(column_name, headings), 1):
        names.append(f"{name}#{position}" if name in seen and name not in HEADINGS else name)
        seen.add(name)
    return names
