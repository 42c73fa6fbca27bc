"""A table of marks: each row says that an area's facts of one table are complete before a time."""

import json
from collections.abc import Iterator

from gridsettle.model import arrays
from gridsettle.model.facts import TABLES
from gridsettle.model.messages import MarkMessage
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.columns import column_name
from gridsettle.readers.containers.text import rough_text
from gridsettle.readers.grid import Grid
from gridsettle.rules.market import Market

_REQUIRED = ("area", "table", "complete_until")


def may_be_marks(head: bytes) -> bool:
    return "complete_until" in column_name(rough_text(head))


def is_marks(grid: Grid) -> bool:
    return "complete_until" in grid.header and {"start", "end", "meter"}.isdisjoint(grid.header)


def marks_in(grid: Grid, market: Market | None) -> Iterator[tuple[str, MarkMessage, str]]:
    """Each with its table before it, and its place after."""
    if lacking := [name for name in _REQUIRED if name not in grid.header]:
        raise Refusal(f"{grid.header_place}: marks need the column {' and '.join(lacking)}")
    names = [name for name in (*_REQUIRED, "version") if name in grid.header]
    if twice := [name for name in names if grid.header.count(name) > 1]:
        raise Refusal(f"{grid.header_place}, {twice[0]}: the column is given twice")
    for chunk in grid.chunks(names, ["version"] * ("version" in names)):
        columns = (arrays.as_text(arrays.whole(chunk.cells[name])).to_pylist() for name in names)
        for row, cells in enumerate(zip(*columns, strict=True)):
            given = dict(zip(names, cells, strict=True))
            try:
                if (table := column_name(given.pop("table") or "")) not in TABLES:
                    raise Refusal(f"table: {quoted(table)} is not one of {', '.join(TABLES)}")
                mark = MarkMessage.parse(json.dumps(given).encode())
                if market:
                    mark.until(market.area(mark.area).clock)
            except Refusal as refusal:
                raise Refusal(f"{chunk.place(row)}, {refusal}") from None
            yield table, mark, chunk.place(row)
