"""A table of activations may have a column of its owner's that only shares its name with one of a stack's."""

from gridsettle.model import arrays, fields
from gridsettle.model.facts import STACK_FIELDS
from gridsettle.readers.columns import COLUMNS, MISSING
from gridsettle.readers.context import Context
from gridsettle.readers.grid import Grid


def without_namesakes(header: list[str], grid: Grid, context: Context) -> list[str]:
    """Such a column is blank in the header. Two of a stack's columns beside `unit` leave no doubt."""
    found = set(STACK_FIELDS).intersection(header) - {"unit"}
    if len(found) > 1:
        return header
    others = set() if found else {"unit"}
    for name in found:
        if COLUMNS["activations"][name] is fields.flag and _has_only_other_words(grid, header.index(name)):
            context.warn(f"{grid.header_place}, {name}: has neither true nor false, so the column is not read")
            others |= {name, "unit"}
    return ["" if name in others else name for name in header]


def _has_only_other_words(grid: Grid, position: int) -> bool:
    name, has_words = grid.header[position], False
    for chunk in grid.chunks([name], ()):
        for text in arrays.as_text(arrays.encode(arrays.whole(chunk.cells[name]))[0]).to_pylist():
            if text and text not in MISSING:
                try:
                    fields.flag(text)
                except ValueError:
                    has_words = True
                else:
                    return False
    return has_words
