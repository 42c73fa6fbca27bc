"""Elexon's settlement stack, as activations. Elexon's own results in it are not read."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.markets.britain.formulas import BPA, INDEX_PRICE, SPA, britain_2015, index_premium
from gridsettle.markets.britain.stack_sides import Sides
from gridsettle.model import arrays, fields, limits
from gridsettle.model.periods import HOUR, MINUTE, seconds_of, utc_text
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import WH_PER_MWH, Flags, Ints, parse_decimal
from gridsettle.model.values import constant
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.renaming import only_rows
from gridsettle.readers.dialects.rounded_energy import in_wh, is_plain_number
from gridsettle.readers.grid import Chunk, Grid
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sheet_builder import SheetBuilder
from gridsettle.readers.tables.download import FileDownload
from gridsettle.readers.tables.download_columns import Columns
from gridsettle.rules.area import Area
from gridsettle.settle.split import slots

AREA, PERIOD_MINUTES, RULES = "GB", 30, "britain-2015"
TIME, CREATED = "startTime", "createdDateTime"
# Not Elexon's: `fetch` notes by it that the reply for one side was empty.
EMPTY_SIDE = "emptySide"
DIRECTIONS = {"offer": "up", "bid": "down"}

# The two sides of one run need not be stamped in the same second.
_ONE_RUN_SECONDS = 60
_FINEST_SCARCITY = Decimal("1e-20")

_UNIT, _ACCEPTANCE, _PAIR, _SEQUENCE = "id", "acceptanceId", "bidOfferPairId", "sequenceNumber"
_SO, _CADL, _STOR = "soFlag", "cadlFlag", "storProviderFlag"
_VOLUME, _PRICE, _SCARCITY, _TLM = "volume", "originalPrice", "reserveScarcityPrice", "transmissionLossMultiplier"
_WITHOUT = {
    _PRICE: "every action is unpriced",
    _PAIR: "every action is taken for an adjustment",
    _SO: "no action has that flag",
    _CADL: "no action has that flag",
    _TLM: "every loss multiplier is 1",
}


def version_of(created: str) -> int:
    """A later run replaces an earlier one, so the time at which a row was made is its version."""
    return seconds_of(fields.time(created))


def _sheets(grid: Grid, chunks: Iterator[Chunk], context: Context) -> Iterator[tuple[Sheet, int]]:
    sides, names, bytes_read = Sides(), _Names(), 0
    for number, chunk in enumerate(chunks):
        columns, bytes_read = Columns.of(chunk), chunk.bytes_read
        if not number:
            _check_columns(columns, grid, context)
        start = columns.time(TIME, ZoneInfo("UTC"))
        columns.read(TIME, _refuse_start, start % (PERIOD_MINUTES * MINUTE) != 0)
        is_action = ~columns.values(EMPTY_SIDE).given
        noted, codes = columns.read(EMPTY_SIDE, fields.one_of(*DIRECTIONS), ~is_action)
        wh, sign = _volumes(columns, is_action, chunk, context)
        cells = _cells(columns, start, wh, sign, is_action, names)
        is_sound = columns.report(context)
        for side, own in (("offer", is_sound & (sign > 0)), ("bid", is_sound & (sign < 0))):
            sides.has(side, start[own], cells["version"].to_numpy()[own])
        for row in np.flatnonzero(is_sound & ~is_action).tolist():
            sides.said_empty.add((int(start[row]), str(noted[codes[row]])))
        if (kept := is_sound & (sign != 0)).any():
            sheet = Sheet("activations", pa.table(cells), grid.source, chunk.place)
            yield (sheet if kept.all() else only_rows(sheet, kept)), bytes_read
    if mixed := sides.of_several_runs():
        context.warn(
            f"{grid.source}: the {mixed[0][1]}s of {utc_text(mixed[0][0])} have more than one {CREATED}; "
            "in such a period only the rows with the newest count"
        )
    yield from _empty(grid, sides).sheets(bytes_read)


def _empty(grid: Grid, sides: Sides) -> SheetBuilder:
    """An activation without energy stands for each empty side, and replaces the actions of earlier runs."""
    builder = SheetBuilder("activations", grid.source, lambda start: f"{grid.source}, {utc_text(start)}")
    for start, side, run in sides.empty():
        period = {"area": AREA, "start": utc_text(start), "minutes": PERIOD_MINUTES}
        versions = {"version": run, "stack_version": max(run - _ONE_RUN_SECONDS, 0)}
        builder.add(start, **period, **versions, bid=f"no {side}s", direction=DIRECTIONS[side], wh=0)
    return builder


def _check_columns(columns: Columns, grid: Grid, context: Context) -> None:
    lacking = [name for name in _WITHOUT if name not in columns.cells]
    if lacking and not grid.omits_blanks:
        raise Refusal(f"{grid.header_place}: {STACK.title} need the column {' and '.join(lacking)}")
    for name in lacking:
        context.warn(f"{grid.source}: no record has {name}, so {_WITHOUT[name]}")


def _refuse_start(time: str) -> None:
    raise ValueError(f"{quoted(time)} is not the start of a half-hour")


def _volumes(columns: Columns, is_action: Flags, chunk: Chunk, context: Context) -> tuple[Ints, Ints]:
    """Whole Wh without the sign, and the sign, which a volume keeps though it is rounded to nothing."""
    texts = columns.values(_VOLUME).texts
    is_plain = is_plain_number(texts) & ~arrays.matches(texts, "^-?[0-9]{7}")
    others = Columns({_VOLUME: arrays.only_where(~is_plain, texts)}, columns.size, chunk.place)
    others.read(_VOLUME, _check_volume, is_action & ~is_plain)
    columns.faults = others.faults | columns.faults
    rows = np.flatnonzero(is_action & ~np.isin(np.arange(columns.size), list(others.faults)))
    sound, wh, sign = texts.take(arrays.from_numpy(rows)), *np.zeros((2, columns.size), np.int64)
    wh[rows], rounded = in_wh(sound, constant(HOUR, len(rows)), "mwh", lambda n: chunk.place(int(rows[n])))
    sign[rows] = arrays.matches(sound, "^[^eE]*[1-9]") * np.where(arrays.matches(sound, "^-"), -1, 1)
    if rounded:
        context.warn("Elexon's stack has volumes that are finer than 1 Wh; they are rounded to the Wh")
    return abs(wh), sign


def _check_volume(text: str) -> None:
    if abs(parse_decimal(text)) * WH_PER_MWH > limits.ENERGY_WH:
        raise ValueError(f"{quoted(text)} MWh is beyond the limit of {limits.ENERGY_WH:,} Wh")


def _scarcity_price(text: str) -> Decimal:
    """It is a probability times a price, worked out in floats, and so may be as small as 1e-40."""
    with suppress(ArithmeticError):
        if (number := Decimal(text)) != (rounded := number.quantize(_FINEST_SCARCITY)):
            return fields.price(rounded)
    return fields.price(text)


def _cells(
    columns: Columns, start: Ints, wh: Ints, sign: Ints, is_action: Flags, names: "_Names"
) -> dict[str, Any]:
    def checked(column: str, parse: Callable[[str], object], rows: Flags | None = None) -> pa.Array:
        """Blank stays blank, and so is any cell outside `rows`."""
        given = columns.values(column).given & (is_action if rows is None else rows)
        parsed, codes = columns.read(column, parse, given)
        texts = arrays.from_cells([None if each is None else str(each) for each in parsed], pa.string())
        return arrays.only_where(given, texts.take(arrays.from_numpy(codes)))

    def flag(column: str) -> Flags:
        return arrays.matches(checked(column, fields.flag), "True")

    def same(text: str) -> pa.Array:
        return pa.repeat(arrays.from_texts([text])[0], columns.size)

    columns.read(_UNIT, str, is_action)
    unit, pair, price = checked(_UNIT, fields.pair), checked(_PAIR, fields.pair), checked(_PRICE, fields.price)
    is_accepted, side = arrays.present(pair), arrays.from_numpy((sign < 0).astype(np.int8))
    created, codes = columns.read(CREATED, version_of, columns.values(CREATED).given)
    version = np.array([each or 1 for each in created], np.int64)[codes]
    acceptance = pc.replace_substring_regex(columns.values(_ACCEPTANCE).texts, r"\.0+$", "")
    parts = (unit, acceptance, pair, arrays.from_texts(list(DIRECTIONS)).take(side), arrays.from_texts(["/"])[0])
    bid = pc.binary_join_element_wise(*parts, null_handling="skip")
    return {
        "area": same(AREA),
        "currency": same("GBP"),
        "bid": names.apart(bid, start, version, columns.values(_SEQUENCE).texts),
        "start": arrays.from_numpy(start).view(pa.timestamp("s", "UTC")),
        "minutes": arrays.from_numpy(constant(PERIOD_MINUTES, columns.size)),
        "direction": arrays.from_texts(list(DIRECTIONS.values())).take(side),
        "wh": arrays.from_numpy(wh),
        "price": price,
        "bsp": arrays.only_where(is_accepted, unit),
        "unit": unit,
        "pair": pair,
        "flagged": arrays.from_numpy(flag(_SO) | flag(_CADL)),
        "stor": arrays.from_numpy(flag(_STOR)),
        "scarcity_price": checked(_SCARCITY, _scarcity_price),
        "loss_multiplier": checked(_TLM, fields.loss_multiplier, is_accepted),
        "unpriced": arrays.from_numpy(~arrays.present(price)),
        **dict.fromkeys(("version", "stack_version"), arrays.from_numpy(version)),
    }


class _Names:
    """Tells apart the rows of a run that have one unit, acceptance, pair and side, but each their own number."""

    def __init__(self) -> None:
        self._of_last_period: dict[tuple[int, int, str], list[str | None]] = {}

    def apart(self, names: pa.Array, start: Ints, version: Ints, sequence: pa.Array) -> pa.Array:
        """A row that comes again with the same number is a repeat, and keeps its name."""
        _, identity, count = np.unique(
            slots(arrays.encode(names)[1], start), return_inverse=True, return_counts=True
        )
        # A period may go on in the next chunk.
        rows = np.flatnonzero((count[identity] > 1) | (start == start[0]) | (start == start[-1]))
        cells = (each.take(arrays.from_numpy(rows)).to_pylist() for each in (names, sequence))
        seen, renamed = self._of_last_period, []
        for at, run, name, number in zip(start[rows].tolist(), version[rows].tolist(), *cells, strict=True):
            if number not in (numbers := seen.setdefault((at, run, name), [])):
                numbers.append(number)
            renamed.append(name if number == numbers[0] else f"{name}/{numbers.index(number) + 1}")
        self._of_last_period = {key: numbers for key, numbers in seen.items() if key[0] == start[-1]}
        is_renamed = arrays.from_numpy(np.isin(np.arange(len(start)), rows))
        return pc.replace_with_mask(names, is_renamed, arrays.from_texts(renamed))


def _doubts(area: Area, series: Collection[str]) -> Iterator[str]:
    for terms in area.timeline[-1:] if area.name == AREA else ():
        if terms.formula is britain_2015 and BPA not in series and SPA not in series:
            yield "no file has the price adjusters of GB, so they count as 0; add Elexon's system prices"
        if terms.formula is index_premium and not any(name.startswith(INDEX_PRICE) for name in series):
            yield f"no file has the market index of GB, so {terms.name} needs day-ahead prices in its place"
        if terms.parameters["remuneration"] == "marginal":
            yield (
                f"{terms.name} pays the stack's providers the marginal bid, which only their records and the "
                "operator's account show; to pay as bid, as Britain does, add --set remuneration=pay-as-bid"
            )


STACK = FileDownload(
    "Elexon's stacks",
    _sheets,
    table="activations",
    told_by=[(_PAIR, _CADL), (_PRICE, _SO), (_PRICE, TIME), (_SO, _TLM)],
    texts=(TIME, CREATED, _UNIT, _ACCEPTANCE, _PAIR, _SEQUENCE, _SO, _CADL, _STOR, EMPTY_SIDE),
    numbers=(_VOLUME, _PRICE, _SCARCITY, _TLM),
    optional=(CREATED, _ACCEPTANCE, _SEQUENCE, _STOR, EMPTY_SIDE, _SCARCITY, *_WITHOUT),
    common=(_UNIT,),
    mark=b'"cadlFlag"',
    currency="GBP",
    rules=RULES,
    periods={AREA: PERIOD_MINUTES},
    doubts=_doubts,
)
