"""Rows that add up the others, under a label such as `Total` or `Summe`."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.units import Flags

_WORDS = (
    "total[a-z]{0,3}|totaal|totaux|sum|summ[ae]n?|suma|somm[ae]|soma|som|gesamt[a-z]*|insgesamt|i ?alt|samlet|"
    "yhteensä|razem|łącznie|ogółem|celkem|součet|spolu|összesen|ukupno|skupaj|kokku|kopā|iš viso|toplam|"
    "итого|всего|общо|разом|σύνολο|合計|合计|总计"
)
_BEGINNING = rf"(?i)^[^\pL\pN]*((grand|sub|sous|daily|monthly|zwischen|tages|monats|jahres|eind)[ -]?)?({_WORDS})"
_LABEL = rf"{_BEGINNING}(\PL|$)"


def labelled(column: pa.Array) -> Flags:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    return arrays.matches(column, _LABEL) if pa.types.is_string(column.type) else np.zeros(len(column), bool)


def labelled_times(column: pa.Array) -> Flags:
    """As `labelled`, and quick for a column whose cells nearly all begin with a digit."""
    if pa.types.is_dictionary(column.type) and not labelled_times(column.dictionary).any():
        return np.zeros(len(column), bool)
    if pa.types.is_string(column.type) and len(letters := arrays.characters(column)):
        sizes = arrays.lengths(column)
        is_even = sizes.min() == sizes.max()
        firsts = letters[:: sizes[0]] if is_even else letters[(np.cumsum(sizes) - sizes)[sizes > 0]]
        if firsts.min() >= ord("0") and firsts.max() <= ord("9"):
            return np.zeros(len(column), bool)
    return labelled(column)


def begins_with_label(cells: Sequence[str]) -> bool:
    return bool(labelled(arrays.from_texts([cell for cell in cells if cell.strip()][:1])).any())


def is_label(name: str) -> bool:
    """And nothing more, as the name of a company might have."""
    return bool(arrays.matches(arrays.from_texts([name]), rf"{_BEGINNING}[^\pL\pN]*$")[0])


def skipped(place: str, count: int = 1) -> str:
    """The warning."""
    return f"{place}: is a total of other rows, and is skipped" + f", as are {count - 1:,} more" * (count > 1)
