"""The options `rename`, `areas`, `repeated_hour` and `unit=w`, which apply to every kind of file."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.facts import GRID_FIELDS
from gridsettle.model.units import Flags
from gridsettle.readers.dialects.watts import in_kilowatts
from gridsettle.readers.read_options import ReadOptions
from gridsettle.readers.sheet import Sheet

_NAMES = ("area", "brp", "counterparty", "bsp", "meter", "member", *GRID_FIELDS)


def as_wanted(sheet: Sheet, options: ReadOptions) -> Sheet:
    cells = in_kilowatts(sheet.cells)
    for position, name in enumerate(cells.column_names):
        if options.rename and name in _NAMES:
            distinct, codes = arrays.encode(arrays.whole(cells[name]))
            if pa.types.is_string(distinct.type):
                names = arrays.from_cells([options.rename.get(n, n) for n in distinct.to_pylist()], pa.string())
                cells = cells.set_column(position, name, names.take(arrays.from_numpy(codes)))
    sheet = replace(sheet, cells=cells, repeated_hour=sheet.repeated_hour or options.repeated_hour)
    if not options.areas or "area" not in cells.column_names:
        return sheet
    distinct, codes = arrays.encode(arrays.whole(cells["area"]))
    return only_rows(
        sheet, np.array([area in (None, *options.areas) for area in distinct.to_pylist()], bool)[codes]
    )


def only_rows(sheet: Sheet, keep: Flags) -> Sheet:
    rows, place = np.flatnonzero(keep), sheet.place
    return replace(sheet, cells=sheet.cells.filter(arrays.from_numpy(keep)), place=lambda n: place(int(rows[n])))
