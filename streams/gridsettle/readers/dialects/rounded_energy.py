"""A column of energy or mean power in whole Wh. A forecast often has more decimals, so it is rounded."""

import shlex

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays, limits
from gridsettle.model.periods import HOUR
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import UNITS, Flags, Ints, divide, parse_decimal, sum_of_products, without_float_noise
from gridsettle.readers.sheet import Place

_DECIMALS = 9
_PLAIN = r"^-?[0-9]{1,9}(\.[0-9]{1,30})?$"
_BEYOND_DECIMALS = rf"(\.[0-9]{{{_DECIMALS}}})[0-9]+$"


def in_wh(texts: pa.Array, seconds: Ints, unit: str, place: Place) -> tuple[Ints, int]:
    """Also counts the energies that were rounded. Mean power always may be, and is not counted."""
    is_energy, scale = unit.endswith("h"), 10 ** UNITS.get(unit, 0)
    seconds = np.full(len(texts), HOUR) if is_energy else seconds
    is_plain = is_plain_number(texts)
    plain = arrays.only_where(is_plain, texts)
    cut = pc.replace_substring_regex(plain, _BEYOND_DECIMALS, r"\1").cast(pa.decimal128(18, _DECIMALS))
    units = arrays.to_numpy(cut.view(pa.decimal128(18, 0)).cast(pa.int64())) * is_plain
    per_wh = 10**_DECIMALS // scale
    is_cut = arrays.matches(plain, rf"\.[0-9]{{{_DECIMALS}}}[0-9]*[1-9]")
    # What was cut off matters only if the number on its other side gives another Wh.
    wh, other = (
        sum_of_products([(each, seconds)], per_wh * HOUR) for each in (units, units + np.sign(units) * is_cut)
    )
    is_exact = (units % per_wh == 0) & ~is_cut
    for row in np.flatnonzero(~is_plain | (wh != other) | (abs(wh) > limits.ENERGY_WH)).tolist():
        wh[row], is_exact[row] = _one(texts[row].as_py(), scale, int(seconds[row]), place(row))
    return wh, int(np.count_nonzero(~is_exact)) * is_energy


def is_plain_number(texts: pa.Array) -> Flags:
    return arrays.matches(texts, _PLAIN)


def placeholder_among(texts: pa.Array, wh: Ints) -> int | None:
    """The first row of a value such as -999 that lies far from all the others."""
    nines = arrays.matches(texts, r"^-?9{2,}(\.(0+|9+))?$")
    if nines.all() or not nines.any():
        return None
    low, high = int(wh[~nines].min()), int(wh[~nines].max())
    odd = nines & ((wh > 5 * max(high, -low)) | (wh < min(5 * low, -high // 100)))
    return int(odd.argmax()) if odd.any() else None


def _one(text: str, scale: int, seconds: int, place: str) -> tuple[int, bool]:
    try:
        numerator, denominator = without_float_noise(parse_decimal(text)).as_integer_ratio()
    except ValueError as error:
        is_word = (
            (text.startswith("#") or not any(map(str.isdigit, text))) and text.isprintable() and len(text) < 20
        )
        advice = f"; if it marks a missing value, say so with --read {shlex.quote(f'missing={text}')}" * is_word
        raise Refusal(f"{place}: {error}{advice}") from None
    if abs(wh := divide(numerator * scale * seconds, denominator * HOUR)) > limits.ENERGY_WH:
        raise Refusal(f"{place}: {quoted(text)} gives more than the limit of {limits.ENERGY_WH:,} Wh")
    return wh, wh * denominator == numerator * scale
