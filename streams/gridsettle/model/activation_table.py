"""Activations as the columns of an Arrow table, in which millions take little room. Decimals stand as text."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.facts import Activation

DECIMALS = ("price", "scarcity_price", "loss_multiplier")
STACK_FLAGS = ("flagged", "stor", "unpriced")
# How a field is read back from a table or from the store.
READERS: dict[str, Callable[[Any], object]] = {
    **dict.fromkeys(DECIMALS, Decimal),
    **dict.fromkeys(("withdrawn", *STACK_FLAGS), bool),
}


def activations_of(table: pa.Table) -> list[Activation]:
    """It has a column for each field, and flags as 0 and 1."""
    return list(map(Activation, *(_cells(arrays.whole(table[name]), name) for name in Activation._fields)))


def _cells(column: pa.Array, name: str) -> list[Any]:
    """Equal cells share one object."""
    distinct, codes = arrays.encode(column)
    values = distinct.to_pylist()
    if read := READERS.get(name):
        values = [None if value is None else read(value) for value in values]
    cells: list[Any] = np.array(values, object)[codes].tolist()
    return cells
