"""Any readable files, rewritten as the tables of a market folder."""

import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.facts import FILLED_LATER, TABLES, MeterRow
from gridsettle.model.periods import LATEST, MINUTE, utc_text
from gridsettle.model.refusal import counted
from gridsettle.model.units import POWER_UNITS, UNITS, Flags, Ints
from gridsettle.readers.checked_facts import checked
from gridsettle.readers.checks.batch import ActivationBatch, Batch, MarketDataBatch, MeterBatch
from gridsettle.readers.checks.cells import Cells, Coded, combined
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.conflicts import Gathering
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.columns import COLUMNS, ENERGY, NUMBERS, REQUIRED
from gridsettle.readers.dialects.time_columns import TIMES
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import MARKET_FILE, Market
from gridsettle.writers.atomic_output import check_replaceable, folder_beside
from gridsettle.writers.results.csv_lines import decimal_cells, joined_lines, text_cell, text_line

Columns = dict[str, pa.Array]

_DEFAULTS = {"version": 1, "withdrawn": False, "purpose": "balancing", "quality": "measured"}


class Converted(NamedTuple):
    """One table as text, in parts. A cell that is null is blank."""

    header: list[str]
    parts: list[Columns]

    @property
    def rows(self) -> int:
        return sum(len(part[self.header[0]]) for part in self.parts)


def convert(sources: Sources, market: Market | None, on_bytes: Callable[[int], None]) -> dict[str, Converted]:
    """The tables that the sources have. Raises Refusal for bad input or a conflict."""
    origins, tables = Origins(), {each.content.table for each in sources.inputs}
    gathered = {table: Gathering(table, origins, market) for table in TABLES if table in tables}
    read: dict[str, list[tuple[Sheet, Batch, int]]] = {table: [] for table in gathered}
    described = sources.described_meters()
    for sheet, batch in checked(sources, MarketClocks(market, strict=False), on_bytes, described=described):
        read[sheet.table].append((sheet, batch, origins.count))
        gathered[sheet.table].add(batch)
    parts = {table: list(_columns(read.pop(table), _kept(each), each)) for table, each in gathered.items()}
    new_rows = described.new_rows(list(market.areas) if market else [])
    if new_rows:
        parts["meters"] = [*parts.get("meters", ()), _of_meter_rows(new_rows)]
        sources.warn(f"meters gets {counted(len(new_rows), 'row')} from what the metered data says of its meters")
    for warning in described.warnings(new_rows):
        sources.warn(warning)
    return {table: _under_one_header(table, parts[table]) for table in TABLES if table in parts}


def write_folder(tables: Mapping[str, Converted], sources: Sources, out: Path) -> dict[Path, int]:
    """Returns the rows of each file written. It writes all of them, or none."""
    paths = {out / f"{name}.csv": table for name, table in tables.items()}
    register = out / "meters.csv"
    if register in paths and register.exists() and all(each.content.table != "meters" for each in sources.inputs):
        sources.warn(f"{register}: stays as it is; give it as an input, and another --out, to have it filled in")
        del paths[register]
    check_replaceable(paths, sources.files)
    with folder_beside(out) as folder:
        for path, table in paths.items():
            with (Path(folder) / path.name).open("wb") as file:
                file.write(text_line(table.header))
                for part in table.parts:
                    file.write(joined_lines([_guarded(part[name], name) for name in table.header]))
        out.mkdir(parents=True, exist_ok=True)
        for path in paths:
            (Path(folder) / path.name).replace(path)
    if len(sources.market_files) == 1:
        _copy_market(sources.market_files[0], out)
    return {path: table.rows for path, table in paths.items()}


def _kept(gathering: Gathering) -> Ints:
    """The origins to write. Lower versions of a party's own facts are its history, and stay."""
    facts = gathering.facts()
    verdict = gathering.verdict(facts)
    for _, conflict in verdict.conflicts:
        raise conflict
    return facts.values.origin[~(verdict.repeated | (verdict.superseded & (gathering.table == "market_data")))]


def _columns(read: list[tuple[Sheet, Batch, int]], kept: Ints, gathering: Gathering) -> Iterator[Columns]:
    while read:
        sheet, batch, first = read.pop(0)
        since, until = np.searchsorted(kept, [first, first + batch.size])
        if since < until:
            rows = arrays.from_numpy(kept[since:until] - first)
            yield {name: column.take(rows) for name, column in _as_text(Cells(sheet), batch, gathering).items()}


def _as_text(cells: Cells, batch: Batch, gathering: Gathering) -> Columns:
    """Times in UTC and energy in MWh, where the clock that this takes is known. Else they stay as they were."""
    names = [name for name in cells.sheet.cells.column_names if name not in (*UNITS, "end", "start", "minutes")]
    columns = {name: _texts(cells.read(name, optional=True), _DEFAULTS.get(name)) for name in names}
    if isinstance(batch, MeterBatch):
        return columns
    start, seconds, placed, sized = batch.timing
    moments = combined(Coded.of(arrays.from_numpy(start)), Coded.of(arrays.from_numpy(placed.astype(np.int64))))
    columns["start"] = _texts(Coded([utc_text(at)[: 19 + zoned] for at, zoned in moments.values], moments.codes))
    columns["minutes"] = arrays.only_where(sized, arrays.from_numpy(seconds // MINUTE).cast(pa.string()))
    if isinstance(batch, MarketDataBatch):
        return columns
    wh = np.zeros(batch.size, np.int64)
    if isinstance(batch, ActivationBatch):
        whole = [gathering.activations[activation[:4]] for activation in batch.activations]
        wh[:] = [activation.wh for activation in whole]
        for name in FILLED_LATER:
            columns[name] = _texts(Coded([getattr(a, name) for a in whole], np.arange(batch.size)), "")
    else:
        wh[batch.values.origin] = batch.values.value
    is_energy: Flags = np.ones(batch.size, bool)
    for unit in filter(cells.has, POWER_UNITS):
        as_power = ~sized & arrays.present(cells.raw(unit))
        columns[unit] = arrays.only_where(as_power, _texts(cells.read(unit)))
        is_energy &= ~as_power
    return columns | {"mwh": arrays.only_where(is_energy, decimal_cells(arrays.from_numpy(wh), 6))}


def _of_meter_rows(rows: Sequence[MeterRow]) -> Columns:
    def text(name: str, cell: Any) -> str | None:
        if name in TIMES:
            return None if cell == LATEST else utc_text(cell)
        return None if cell == _DEFAULTS.get(name, "") else _text(cell)

    columns = zip(MeterRow._fields, zip(*rows, strict=True), strict=True)
    return {name: arrays.from_cells([text(name, cell) for cell in cells], pa.string()) for name, cells in columns}


def _texts(column: Coded, default: object = None) -> pa.Array:
    texts = [None if value is None or value == default else _text(value) for value in column.values]
    return arrays.from_cells(texts, pa.string()).take(arrays.from_numpy(column.codes))


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, str):
        return value
    return value.isoformat().replace("+00:00", "Z") if hasattr(value, "isoformat") else str(value).lower()


def _guarded(cells: pa.Array, name: str) -> pa.Array:
    return cells if name in NUMBERS or name in TIMES else arrays.each_distinct(cells, text_cell)


def _under_one_header(table: str, parts: list[Columns]) -> Converted:
    used = {name for part in parts for name, column in part.items() if column.null_count < len(column)}
    required = ["mwh" if name == ENERGY else name for name in REQUIRED[table]]
    if "mwh" not in used and not used.isdisjoint(POWER_UNITS):
        required.remove("mwh")
    header = required + [name for name in COLUMNS[table] if name in used and name not in required]
    for number, part in enumerate(parts):
        blank = pa.nulls(len(next(iter(part.values()))), pa.string())
        cells = {name: part.get(name, blank) for name in header}
        for name in cells.keys() & _DEFAULTS.keys():
            cells[name] = pc.fill_null(cells[name], arrays.from_texts([_text(_DEFAULTS[name])])[0])
        parts[number] = cells
    return Converted(header, parts)


def _copy_market(market_file: Path, out: Path) -> None:
    """With the rule files beside it that it names. One that is there already is the user's, and stays."""
    if (out / MARKET_FILE).exists():
        return
    text = market_file.read_bytes().replace(b"\0", b"").decode(errors="replace")
    for path in market_file.parent.glob("*.toml"):
        if path != market_file and path.name in text and not (out / path.name).exists():
            shutil.copyfile(path, out / path.name)
    shutil.copyfile(market_file, out / MARKET_FILE)
