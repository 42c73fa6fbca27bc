"""Files as the messages of the input topics."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from msgspec.json import decode, encode

from gridsettle.model import arrays
from gridsettle.model.periods import MINUTE, Span, hull, local_time, seconds_of, utc_text
from gridsettle.model.units import Flags
from gridsettle.model.values import Values, changes, constant
from gridsettle.readers.checked_facts import checked
from gridsettle.readers.checks.batch import ActivationBatch, Batch, MeterBatch, ReadingBatch
from gridsettle.readers.checks.cells import Cells, Coded, combined
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.times import Timing
from gridsettle.readers.columns import OF_FILES_ONLY
from gridsettle.readers.sources import Sources
from gridsettle.readers.tables.marks import marks_in
from gridsettle.rules.market import Market


class Outgoing(NamedTuple):
    """`due` is when the fact would be known in real life. `place` is the row it came from, a run's first."""

    table: str
    key: str
    payload: bytes
    due: int
    place: str
    versioned: bool = True  # whether its file has versions of its own
    download: tuple[str, int] | None = None

    @property
    def sent(self) -> bytes:
        """The payload, with a download's source and edition."""
        if not self.download:
            return self.payload
        return encode(decode(self.payload) | dict(zip(("source", "edition"), self.download, strict=True)))


def check_all(sources: Sources, market: Market | None, clocks: MarketClocks | None = None) -> dict[str, Span]:
    """Raises the Refusal that `feed` would meet, before anything has been sent.

    Returns the time that the rows of each table cover, blank ones too. For meters it is that of their starts.
    """
    spans = defaultdict(list)
    for sheet, batch in checked(sources, clocks or MarketClocks(market, strict=False)):
        if isinstance(batch, MeterBatch):
            start = arrays.to_numpy(arrays.whole(batch.meters["valid_from"]))
            spans[sheet.table].append(Span(int(start.min()), int(start.max()) + 1))
        elif (placed := batch.timing.placed & (batch.timing.start > 0)).any():
            start, seconds = batch.timing.start[placed], batch.timing.seconds[placed]
            spans[sheet.table].append(Span(int(start.min()), int((start + seconds).max())))
    list(_marks(sources, market))
    return {table: hull(own) for table, own in spans.items()}


def feed(
    sources: Sources, market: Market | None, runs: bool = True, clocks: MarketClocks | None = None
) -> Iterator[Outgoing]:
    """Meters first, and marks last. With `runs`, a meter's consecutive readings of a local day share a message.

    Where a fact's clock is not known, a local time or an absent length is left for the service to read.
    """
    clocks = clocks or MarketClocks(market, strict=False)
    for sheet, batch in checked(sources, clocks):
        messages = _of_sheet(Cells(sheet), batch, clocks, runs)
        is_versioned = "version" in sheet.cells.column_names and not sheet.download
        if not is_versioned:
            messages = (message._replace(versioned=False, download=sheet.download) for message in messages)
        yield from messages
    yield from _marks(sources, market)


def _of_sheet(cells: Cells, batch: Batch, clocks: MarketClocks, runs: bool) -> Iterator[Outgoing]:
    if isinstance(batch, MeterBatch):
        for row, message in enumerate(_as_written(cells, range(cells.size))):
            yield Outgoing("meters", message["meter"], encode(message), 0, cells.sheet.place(row))
    elif isinstance(batch, ReadingBatch):
        yield from _readings(cells, batch, clocks, runs)
    elif isinstance(batch, ActivationBatch):
        yield from _singly(cells, range(cells.size), batch.timing)
    else:
        yield from _singly(cells, batch.values.origin.tolist(), batch.timing)


def _marks(sources: Sources, market: Market | None) -> Iterator[Outgoing]:
    for table, mark, place in (each for grid in sources.marks for each in marks_in(grid, market)):
        message = {"area": mark.area, "complete_until": _as_json(mark.complete_until), "version": mark.version}
        due = mark.until(market.area(mark.area).clock) if market else seconds_of(mark.complete_until)
        yield Outgoing(table, mark.area, encode(message), due, place)


def _singly(cells: Cells, rows: Sequence[int], timing: Timing) -> Iterator[Outgoing]:
    if not rows:
        return
    table = cells.sheet.table
    timed = (column[np.asarray(rows)].tolist() for column in timing)
    for row, message, start, seconds, placed, sized in zip(rows, _as_written(cells, rows), *timed, strict=True):
        if placed:
            message["start"] = utc_text(start)
        if sized:
            message["minutes"] = seconds // MINUTE
        due = start + seconds * sized if table in ("readings", "activations") else start
        key = message["meter" if table == "readings" else "area"]
        yield Outgoing(table, key, encode(message), due, cells.sheet.place(row))


def _as_written(cells: Cells, rows: Sequence[int]) -> Iterator[dict[str, Any]]:
    columns = []
    for name in (name for name in cells.sheet.cells.column_names if name not in OF_FILES_ONLY):
        column = cells.read(name, optional=True)
        columns.append((name, list(map(_as_json, column.values)), np.ascontiguousarray(column.codes).data))
    for row in rows:
        yield {name: value for name, values, codes in columns if (value := values[codes[row]]) is not None}


def _as_json(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    return str(value) if isinstance(value, Decimal) else value


def _readings(cells: Cells, batch: ReadingBatch, clocks: MarketClocks, runs: bool) -> Iterator[Outgoing]:
    known, index = clocks.of_meters(batch.keys)
    meter_clock = Coded(list(known), constant(0, len(batch.keys)) if index is None else index)
    values = batch.values
    placed = (batch.timing.placed & batch.timing.sized)[values.origin]
    yield from _singly(cells, values.origin[~placed].tolist(), batch.timing)
    if not (values := values.take(placed)).size:
        return
    heads = np.arange(values.size)
    if runs:
        values = values.take(np.lexsort((values.start, values.seconds, values.marked, values.version, values.key)))
        heads = np.flatnonzero(_begins_run(values, meter_clock))
    meters, wh = batch.keys.to_pylist(), values.value.tolist()
    bounds = (heads.tolist(), [*heads[1:].tolist(), values.size])
    firsts = (column.tolist() for column in values.take(heads))
    for begin, end, key, start, seconds, _, version, estimated, row in zip(*bounds, *firsts, strict=True):
        message = {"meter": meters[key], "start": utc_text(start), "minutes": seconds // MINUTE}
        message |= {"wh": wh[begin:end], "version": version}
        if estimated:
            message["quality"] = "estimated"
        yield Outgoing("readings", meters[key], encode(message), start + seconds * (end - begin), batch.place(row))


def _begins_run(values: Values, meter_clock: Coded) -> Flags:
    starts = Coded.of(arrays.from_numpy(values.start))
    pairs = combined(Coded(meter_clock.values, meter_clock.codes[values.key]), starts)
    day = pairs.spread([local_time(start, clock.zone).toordinal() for clock, start in pairs.values])
    begins = changes(values.key, values.version, values.marked, values.seconds, day)
    begins[1:] |= values.start[1:] != (values.start + values.seconds)[:-1]
    return begins
