"""Decides once for a text file whether its decimal mark is the point or the comma."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import Flags
from gridsettle.readers.context import Context
from gridsettle.readers.sheet import Place

_NAMES = {".": "point", ",": "comma"}
_GROUPINGS = ((",", r"\.[0-9]+"), (".", ",[0-9]+"), (" \xa0\u202f'", "([.,][0-9]+)?"))


class DecimalMark:
    def __init__(self, separator: str, given: str | None, warn: Callable[[str], None]) -> None:
        self._separator, self._is_given, self._warn = separator, given is not None, warn
        self._mark = next((mark for mark, name in _NAMES.items() if name == given), None)

    def with_points(self, columns: dict[str, pa.Array], place: Place) -> dict[str, pa.Array]:
        """The next rows of the columns of numbers, with decimal points."""
        expects_points = self._mark == "." or (self._mark is None and self._separator != ";")
        if expects_points and all(map(_is_plain, columns.values())):
            return columns
        # One number with both marks, such as 3,793.6, shows that the comma in 3,760 is for thousands too.
        for group, decimals in _GROUPINGS[:2]:
            both = f"^[+-]?[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+{decimals}$"
            if self._mark != group and any(arrays.matches(column, both).any() for column in columns.values()):
                self._mark, self._is_given = "." if group == "," else ",", True
        columns = {name: column if _is_plain(column) else _ungrouped(column) for name, column in columns.items()}
        self._mark = self._mark or self._decide(columns, place)
        other = "." if self._mark == "," else ","
        if self._is_given:
            columns = {name: _without(column, other) for name, column in columns.items()}
        for name, column in columns.items():
            cause = f"has a {_NAMES[other]}, where other numbers have a decimal {_NAMES[self._mark or '.']}"
            _refuse(_marked(column, other), name, column, place, f"{cause}; use one mark, and none for thousands")
        if self._mark != ",":
            return columns
        return {name: _with_points(column) for name, column in columns.items()}

    def _decide(self, columns: dict[str, pa.Array], place: Place) -> str | None:
        for mark in _NAMES:
            if any((_marked(column, mark) & ~_grouped(column, mark)).any() for column in columns.values()):
                return mark
        # Every mark is followed by three digits. Semicolons come from the lands of the decimal comma.
        usual = "," if self._separator == ";" else "."
        if any(_marked(column, usual).any() for column in columns.values()):
            return usual
        other = "." if usual == "," else ","
        for name, column in columns.items():
            doubtful = _marked(column, other)
            if other == "," or (doubtful != arrays.present(column)).any():
                cause = "may have decimals or thousands; name the decimal mark with --read decimal=comma or =point"
                _refuse(doubtful, name, column, place, cause)
        for name, column in columns.items():
            if (marked := _marked(column, ".")).any():
                row = int(marked.argmax())
                self._warn(
                    f"{place(row)}, {name}: {quoted(column[row].as_py())} is read with a decimal point, though "
                    "that may be for thousands; name the decimal mark with --read decimal=comma or =point"
                )
                return "."
        return None


def typed_with_points(
    cells: Mapping[str, pa.Array], is_typed: Mapping[str, Sequence[bool]], place: Place, context: Context
) -> dict[str, pa.Array]:
    """For a file that tells numbers from text. Only a number that was typed as text can have a decimal comma."""
    typed = {name: arrays.only_where(np.array(rows, bool), cells[name]) for name, rows in is_typed.items()}
    mended = DecimalMark(",", context.options.decimal, context.warn).with_points(typed, place)
    return {name: pc.coalesce(mended[name], own) if name in mended else own for name, own in cells.items()}


def _is_plain(column: pa.Array) -> bool:
    letters = arrays.characters(column)
    return bool(letters.min(initial=ord("0")) > ord(",") and letters.max(initial=0) <= ord("~"))


def _ungrouped(column: pa.Array) -> pa.Array:
    """Without the marks for thousands that can be nothing else, and with a typographer's minus as a hyphen."""
    column = pc.replace_substring(column, "\u2212", "-")
    for group, decimals in _GROUPINGS:
        if (grouped := arrays.matches(column, f"^[+-]?[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+{decimals}$")).any():
            column = pc.if_else(
                arrays.from_numpy(grouped), pc.replace_substring_regex(column, f"[{group}]", ""), column
            )
    return column


def _without(column: pa.Array, group: str) -> pa.Array:
    grouped = arrays.matches(column, f"^[+-]?[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+$")
    return pc.if_else(arrays.from_numpy(grouped), pc.replace_substring(column, group, ""), column)


def _marked(column: pa.Array, mark: str) -> Flags:
    return arrays.matches(column, f"^[+-]?[0-9]*[{mark}][0-9]*([eE][+-]?[0-9]+)?$")


def _grouped(column: pa.Array, mark: str) -> Flags:
    return arrays.matches(column, f"^[+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$")


def _with_points(column: pa.Array) -> pa.Array:
    """What is no number stays as it was written, for the refusal to quote."""
    return pc.if_else(arrays.from_numpy(_marked(column, ",")), pc.replace_substring(column, ",", "."), column)


def _refuse(rows: Flags, name: str, column: pa.Array, place: Place, cause: str) -> None:
    if rows.any():
        row = int(rows.argmax())
        raise Refusal(f"{place(row)}, {name}: {quoted(column[row].as_py())} {cause}")
