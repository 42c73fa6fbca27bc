"""Any readable files, rewritten as the tables of a market folder."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.facts import TABLES
from gridsettle.model.refusal import counted
from gridsettle.model.units import POWER_UNITS
from gridsettle.readers.checked_facts import checked
from gridsettle.readers.checks import kept_facts
from gridsettle.readers.checks.batch import ActivationBatch, Batch
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.conflicts import Gathering
from gridsettle.readers.checks.origins import Origins, OriginSet
from gridsettle.readers.columns import COLUMNS, ENERGY, NUMBERS, REQUIRED
from gridsettle.readers.dialects.time_columns import TIMES
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sources import Sources
from gridsettle.readers.spill import Room
from gridsettle.readers.threads import ahead, in_parallel
from gridsettle.rules.market import MARKET_FILE, Market
from gridsettle.writers.atomic_output import check_replaceable, folder_beside
from gridsettle.writers.converted_rows import (
    DEFAULTS,
    Columns,
    PackedRows,
    blank,
    has_text,
    of_meter_rows,
    of_sheet,
    text_of,
)
from gridsettle.writers.results.csv_lines import joined_lines, text_cells, text_line

# Unpacks some rows of a table.
Part = Callable[[], Columns]


class Converted(NamedTuple):
    """One table as text, in parts that each have a row."""

    header: list[str]
    parts: Sequence[Part] = ()
    rows: int = 0

    def cells(self, part: Part, *, for_csv: bool = False) -> dict[str, pa.Array]:
        """The columns of the header. A cell that is null is blank."""
        columns, cells = part(), {}
        for name in self.header:
            column = columns[name] if name in columns else blank(_size(columns))
            texts = column.dictionary
            if name in DEFAULTS:
                texts = pc.fill_null(texts, arrays.from_texts([text_of(DEFAULTS[name])])[0])
            if for_csv and name not in NUMBERS and name not in TIMES:
                texts = text_cells(texts)
            cells[name] = texts.take(column.indices)
        return cells

    def lines(self, part: Part) -> memoryview:
        return joined_lines(list(self.cells(part, for_csv=True).values()))


def convert(sources: Sources, market: Market | None, on_bytes: Callable[[int], None]) -> dict[str, Converted]:
    """The tables that the sources have. Raises Refusal for bad input or a conflict."""
    origins, tables = Origins(), {each.content.table for each in sources.inputs}
    room, left_out = Room(kept_facts.MEMORY_BYTES), OriginSet()
    gathered = {table: Gathering(table, origins, market, room) for table in TABLES if table in tables}
    parts: dict[str, list[Part]] = {table: [] for table in gathered}
    activations: list[tuple[Sheet, Batch, int]] = []

    def pack(sheet: Sheet, batch: Batch, first_origin: int) -> None:
        rows = PackedRows(of_sheet(sheet, batch, gathered[sheet.table].activations), room)
        parts[sheet.table].append(partial(_without, left_out, first_origin, rows))

    described = sources.described_meters()
    sheets = checked(sources, MarketClocks(market, strict=False), on_bytes, described=described)
    with closing(ahead(sheets)) as checked_sheets:
        for sheet, batch in checked_sheets:
            first = origins.count
            _, facts = gathered[sheet.table].add(batch)
            if facts.values.size < batch.size:
                left_out.add(np.delete(np.arange(batch.size), facts.values.origin - first) + first)
            if isinstance(batch, ActivationBatch):
                # A later report may still fill one in.
                activations.append((sheet, batch, first))
            else:
                pack(sheet, batch, first)
    for each in activations:
        pack(*each)
    for gathering in gathered.values():
        _leave_out(gathering, left_out)
    new_rows = described.new_rows(list(market.areas) if market else [])
    if new_rows:
        parts["meters"] = [*parts.get("meters", ()), partial(of_meter_rows, new_rows)]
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
                file.writelines(in_parallel(table.lines, table.parts))
        out.mkdir(parents=True, exist_ok=True)
        for path in paths:
            (Path(folder) / path.name).replace(path)
    if len(sources.market_files) == 1:
        _copy_market(sources.market_files[0], out)
    return {path: table.rows for path, table in paths.items()}


def _leave_out(gathering: Gathering, left_out: OriginSet) -> None:
    """Lower versions of a party's own facts are its history, and stay."""
    gathering.kept.close_file()
    conflicts = []
    for verdict in gathering.verdicts():
        conflicts += verdict.conflicts[:1]
        left_out.add(verdict.repeated)
        if gathering.table == "market_data":
            left_out.add(verdict.superseded)
    if conflicts:
        raise min(conflicts, key=lambda conflict: conflict[0])[1]


def _without(left_out: OriginSet, first_origin: int, rows: PackedRows) -> Columns:
    columns = rows.columns()
    if not (dropped := left_out.among(first_origin, _size(columns))).any():
        return columns
    kept = arrays.from_numpy(~dropped)
    return {name: column.filter(kept) for name, column in columns.items()}


def _size(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def _under_one_header(table: str, parts: Sequence[Part]) -> Converted:
    def filled(part: Part) -> tuple[int, set[str]]:
        columns = part()
        return _size(columns), {name for name, column in columns.items() if has_text(column)}

    found = list(in_parallel(filled, parts))
    used = {name for _, names in found for name in names}
    required = ["mwh" if name == ENERGY else name for name in REQUIRED[table]]
    if "mwh" not in used and not used.isdisjoint(POWER_UNITS):
        required.remove("mwh")
    header = required + [name for name in COLUMNS[table] if name in used and name not in required]
    with_rows = [part for part, (rows, _) in zip(parts, found, strict=True) if rows]
    return Converted(header, with_rows, sum(rows for rows, _ in found))


def _copy_market(market_file: Path, out: Path) -> None:
    """With the rule files beside it that it names. One that is there already is the user's, and stays."""
    if (out / MARKET_FILE).exists():
        return
    text = market_file.read_bytes().replace(b"\0", b"").decode(errors="replace")
    for path in market_file.parent.glob("*.toml"):
        if path != market_file and path.name in text and not (out / path.name).exists():
            shutil.copyfile(path, out / path.name)
    shutil.copyfile(market_file, out / MARKET_FILE)
