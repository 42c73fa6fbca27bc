"""Writing settlement records as a workbook, against one bare call of jetxl, the fastest library found.

gridsettle starts from the exact decimals of a Parquet file. The peer is handed floats and texts in memory,
and sets no formats.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import jetxl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
from python_calamine import CalamineWorkbook

from benchmarks.replay import GRIDSETTLE, market, measure
from gridsettle.writers.results.parquet import GROUP_ROWS
from gridsettle.writers.results.workbook import write_workbook

BRPS = 200
_COMPARED_ROWS = 1000


def run(work: Path, runs: int, quick: bool) -> Iterator[str]:
    records, days = (90_000, 5) if quick else (350_000, 19)
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        out = Path(scratch)
        measure(work, GRIDSETTLE, "replay", market(work, 400, BRPS, days), "--out", out, "--format", "parquet")
        table = pyarrow.parquet.read_table(out / "settlements.parquet")
        _round(table[:_COMPARED_ROWS], out)
        if _cells(out / "ours.xlsx") != _cells(out / "theirs.xlsx"):
            raise AssertionError("jetxl and gridsettle write different cells")
        rounds = [_round(table[:records], out) for _ in range(runs)]
    ours, theirs = map(median, zip(*rounds, strict=True))
    ratio = median(a / b for a, b in rounds)
    yield f"{len(table[:records]):,} records: {ours:.2f} s, jetxl {theirs:.2f} s, ratio {ratio:.2f}"


def _round(table: pa.Table, out: Path) -> tuple[float, float]:
    pyarrow.parquet.write_table(table, out / "records.parquet", GROUP_ROWS)
    plain = pa.table(list(map(_plain, table.columns)), table.column_names).combine_chunks()
    return (
        _seconds(lambda: write_workbook([out / "records.parquet"], out / "ours.xlsx")),
        _seconds(lambda: jetxl.write_sheet_arrow(plain, str(out / "theirs.xlsx"))),
    )


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        return pc.strftime(column.cast(pa.timestamp("s")), "%Y-%m-%dT%H:%M:%SZ")
    return column.cast(pa.string()).cast(pa.float64()) if pa.types.is_decimal(column.type) else column


def _seconds(write: Callable[[], None]) -> float:
    began = time.perf_counter()
    write()
    return time.perf_counter() - began


def _cells(path: Path) -> list[list[object]]:
    with CalamineWorkbook.from_path(path) as book:
        return book.get_sheet_by_index(0).to_python()
