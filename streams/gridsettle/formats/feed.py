"""Files as the messages of the input topics."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from msgspec.json import encode

from gridsettle.formats.batch import NO_CLOCK, ActivationBatch, Batch, MeterBatch, ReadingBatch, check
from gridsettle.formats.cells import Cells, Coded, combined
from gridsettle.formats.clocks import MarketClocks
from gridsettle.formats.sheet import Sheet
from gridsettle.formats.sources import Sources
from gridsettle.model import arrays
from gridsettle.model.periods import MINUTE, local_time, utc_text
from gridsettle.model.units import Flags
from gridsettle.model.values import Values, changes, constant
from gridsettle.rules.market import Market

_utc_text = lru_cache(maxsize=1 << 16)(utc_text)


class Outgoing(NamedTuple):
    """`due` is when the fact would be known in real life. `place` is the row it came from, a run's first."""

    table: str
    key: str
    payload: bytes
    due: int
    place: str


def check_all(sources: Sources, market: Market | None) -> None:
    """Raises the Refusal that `feed` would meet, before anything has been sent."""
    for _ in _checked(sources, MarketClocks(market, strict=False)):
        pass


def feed(sources: Sources, market: Market | None, runs: bool = True) -> Iterator[Outgoing]:
    """Meters first. With `runs`, a meter's consecutive readings of a local day share a message.

    Where a fact's clock is not known, a local time or an absent length is left for the service to read.
    """
    clocks = MarketClocks(market, strict=False)
    for sheet, batch in _checked(sources, clocks):
        cells = Cells(sheet)
        if isinstance(batch, MeterBatch):
            for row, message in enumerate(_as_written(cells, range(cells.size))):
                yield Outgoing("meters", message["meter"], encode(message), 0, sheet.place(row))
        elif isinstance(batch, ReadingBatch):
            yield from _readings(cells, batch, clocks, runs)
        elif isinstance(batch, ActivationBatch):
            timed = [(row, fact.start, fact.seconds) for row, fact in enumerate(batch.activations)]
            yield from _singly(cells, timed, placed=market is not None)
        else:
            yield from _singly(cells, _timed(batch.values), placed=market is not None)


def _checked(sources: Sources, clocks: MarketClocks) -> Iterator[tuple[Sheet, Batch]]:
    for sheet in sources.sheets():
        batch = check(sheet, clocks)
        if isinstance(batch, MeterBatch):
            clocks.learn(batch)
        yield sheet, batch


def _timed(values: Values) -> list[tuple[int, int, int]]:
    return list(zip(values.origin.tolist(), values.start.tolist(), values.seconds.tolist(), strict=True))


def _singly(cells: Cells, timed: list[tuple[int, int, int]], placed: bool) -> Iterator[Outgoing]:
    """`timed` holds rows with their start and seconds, which are only a stand-in unless `placed`."""
    if not timed:
        return
    table = cells.sheet.table
    for (row, start, seconds), message in zip(
        timed, _as_written(cells, [row for row, _, _ in timed]), strict=True
    ):
        if placed:
            message |= {"start": _utc_text(start), "minutes": seconds // MINUTE}
        known = seconds if "minutes" in message else 0
        due = start + known if table in ("readings", "activations") else start
        key = message["meter" if table == "readings" else "area"]
        yield Outgoing(table, key, encode(message), due, cells.sheet.place(row))


def _as_written(cells: Cells, rows: Sequence[int]) -> Iterator[dict[str, Any]]:
    columns = []
    for name in cells.sheet.cells.column_names:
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
    placed = meter_clock.where(lambda clock: clock != NO_CLOCK)[values.key]
    if not placed.all():
        zoned = cells.read("start").where(lambda time: time.tzinfo)
        placed |= (zoned & cells.read("minutes", 0).where(bool))[values.origin]
        yield from _singly(cells, _timed(values.take(~placed)), placed=False)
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
        message = {"meter": meters[key], "start": _utc_text(start), "minutes": seconds // MINUTE}
        message |= {"wh": wh[begin:end], "version": version}
        if estimated:
            message["quality"] = "estimated"
        yield Outgoing("readings", meters[key], encode(message), start + seconds * (end - begin), batch.place(row))


def _begins_run(values: Values, meter_clock: Coded) -> Flags:
    starts, codes = arrays.encode(arrays.from_numpy(values.start))
    pairs = combined(Coded(meter_clock.values, meter_clock.codes[values.key]), Coded(starts.to_pylist(), codes))
    day = pairs.spread([local_time(start, clock.zone).toordinal() for clock, start in pairs.values])
    begins = changes(values.key, values.version, values.marked, values.seconds, day)
    begins[1:] |= values.start[1:] != (values.start + values.seconds)[:-1]
    return begins
