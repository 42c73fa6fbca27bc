"""Mean power in watts, which a file may have and a message may not."""

from contextlib import suppress
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.units import parse_decimal
from gridsettle.readers.columns import WATTS


def in_kilowatts(cells: pa.Table) -> pa.Table:
    """What is no number stays as it was written, for the refusal to quote."""
    if WATTS not in cells.column_names:
        return cells
    kw = arrays.each_distinct(arrays.whole(cells[WATTS]), _thousandth)
    if "kw" in cells.column_names:
        kw, cells = pc.coalesce(arrays.whole(cells["kw"]), kw), cells.drop_columns("kw")
    return cells.drop_columns(WATTS).append_column("kw", kw)


def _thousandth(text: str) -> str:
    with suppress(ValueError):
        sign, digits, exponent = parse_decimal(text).as_tuple()
        number = Decimal((sign, digits, int(exponent) - 3))
        return f"{number:f}" if abs(number.adjusted()) < 20 else str(number)
    return text
