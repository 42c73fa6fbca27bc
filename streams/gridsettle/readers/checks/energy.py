"""A sheet's energy in whole Wh: by arrays where that is provably exact, else as a message is read."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays, limits
from gridsettle.model.periods import HOUR, MINUTE
from gridsettle.model.units import POWER_UNITS, UNITS, Flags, Ints, parse_decimal, sum_of_products, to_wh
from gridsettle.readers.checks.cells import Cells

# No two decimals of up to 15 digits share a double, so within that length a double names its decimal.
_EXACT_CHARACTERS = 15
_PLAIN_NUMBER = r"^-?[0-9]+(\.[0-9]+)?$"
ONE_UNIT = f"give exactly one of {', '.join(UNITS)}"


def read_energy(cells: Cells, seconds: Ints, withdrawn: Flags | None = None) -> tuple[Ints, Flags]:
    """Each row's Wh, 0 where it is blank or withdrawn, and whether it was given."""
    live = np.ones(cells.size, bool) if withdrawn is None else ~withdrawn
    parts = [_read_unit(cells, unit, seconds, live) for unit in UNITS if cells.has(unit)]
    wh, given = parts[0] if parts else (np.zeros(cells.size, np.int64), np.zeros(cells.size, bool))
    for other_wh, other_given in parts[1:]:
        cells.fault(given & other_given & live, "energy", ONE_UNIT)
        wh, given = wh + other_wh, given | other_given
    return wh, given


def unit_of(cells: Cells, row: int) -> str:
    """The column that holds a row's energy, or should."""
    units = [unit for unit in UNITS if cells.has(unit)]
    filled = [unit for unit in units if cells.sheet.cells[unit][row].is_valid] or units
    return filled[0] if len(filled) == 1 else "energy"


def _read_unit(cells: Cells, unit: str, seconds: Ints, live: Flags) -> tuple[Ints, Flags]:
    column = cells.raw(unit)
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    given = arrays.present(column)
    wh, proven = _scaled(column, 10 ** UNITS[unit])
    proven &= given
    if not (counted := proven & live).all():
        wh = np.where(counted, wh, 0)
    if unit in POWER_UNITS:
        wh = sum_of_products([(wh, seconds // MINUTE)], HOUR // MINUTE)
        proven &= abs(wh) <= limits.ENERGY_WH
    if len(rows := np.flatnonzero(given & ~proven)):
        wh = wh.copy()
        texts = arrays.as_text(column.take(arrays.from_numpy(rows))).to_pylist()
        known: dict[tuple[str, int], int] = {}
        minutes = np.where(live[rows], seconds[rows] // MINUTE, 0).tolist()
        for row, (text, length) in zip(rows.tolist(), zip(texts, minutes, strict=True), strict=True):
            if (text, length) not in known:
                try:
                    number = parse_decimal(text)
                    known[text, length] = to_wh(number, unit, length) if length else 0
                except ValueError as error:
                    cells.fault(row, unit, error)
                    if not cells.every_fault:
                        break
                    continue
            wh[row] = known[text, length]
    return wh, given


def _scaled(column: pa.Array, scale: int) -> tuple[Ints, Flags]:
    """The cells times `scale`, and where that is known to be whole, exact and within the limit."""
    if pa.types.is_integer(column.type):
        numbers, most = arrays.to_numpy(column), limits.ENERGY_WH // scale
        wide = numbers.astype(np.int64, copy=False)
        return wide if scale == 1 else wide * scale, (numbers <= most) & (numbers >= -most)
    if pa.types.is_float64(column.type):
        return _scaled_doubles(arrays.to_numpy(column), scale)
    texts = arrays.as_text(column)
    short = arrays.lengths(texts) <= _EXACT_CHARACTERS
    letters = arrays.characters(texts)
    if short.all() and letters.min(initial=ord("0")) >= ord("0") and letters.max(initial=0) <= ord("9"):
        with suppress(pa.ArrowInvalid):
            return _scaled(texts.cast(pa.int64()), scale)
    doubles = _doubles(texts)
    wh, proven = _scaled_doubles(arrays.to_numpy(doubles), scale)
    return wh, proven & arrays.present(doubles) & short


def _doubles(texts: pa.Array) -> pa.Array:
    """Null for anything but a plain decimal: Arrow would also take `inf`, and `1e-999` for 0."""
    letters = arrays.characters(texts)
    if letters.min(initial=ord("0")) >= ord("-") and letters.max(initial=0) <= ord("9"):
        with suppress(pa.ArrowInvalid):
            return texts.cast(pa.float64())
    return arrays.only_where(arrays.matches(texts, _PLAIN_NUMBER), texts).cast(pa.float64())


def _scaled_doubles(doubles: Ints, scale: int) -> tuple[Ints, Flags]:
    """The double only proposes a whole number. Dividing back, which is correctly rounded, proves it."""
    with np.errstate(all="ignore"):
        proposed = np.rint(doubles * scale)
        return proposed.astype(np.int64), (proposed / scale == doubles) & (abs(proposed) <= limits.ENERGY_WH)
