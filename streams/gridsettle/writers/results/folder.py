"""The result files. They are written aside, and take the place of older ones only when all are whole."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from types import MappingProxyType
from typing import BinaryIO, Self

import pyarrow as pa

from gridsettle.model.records import (
    ACCOUNT,
    AREA,
    BALANCE,
    GRID_KINDS,
    KINDS,
    MONEY_KINDS,
    START,
    Column,
    Figures,
    Kind,
    Row,
    Unit,
)
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text
from gridsettle.rules.area import Area
from gridsettle.writers.atomic_output import check_replaceable, folder_beside
from gridsettle.writers.entsoe.folder import earlier_documents, write_documents
from gridsettle.writers.results.csv_lines import record_lines, text_line
from gridsettle.writers.results.parquet import ParquetTable, batches
from gridsettle.writers.results.totals import Totals

WORKBOOK = "results.xlsx"
WAITING = Kind(
    "waiting",
    "A period that cannot be priced yet",
    (AREA, START),
    (Column("lacks", Unit.TEXT, "The input that it waits for"), Column("detail", Unit.TEXT, "More about that")),
)
_REJECTED = Kind(
    "rejected",
    "A fact that does not count",
    (Column("place", Unit.TEXT, "Such as a file and row"),),
    (Column("reason", Unit.TEXT, "Why not"),),
)
_LEFT_OPEN = (WAITING, _REJECTED)
_ALWAYS = (*MONEY_KINDS, *_LEFT_OPEN)

_ROWS_AT_ONCE = 1 << 16
_REJECTIONS_KEPT = 10


class ResultFiles:
    """A context manager. Leaving it by an exception leaves `out` as it was, or absent.

    Refuses to replace any of `inputs`. The format xml needs `areas`, which are looked up only at the end.
    What is left open is written as CSV whatever the formats, so that no choice of them hides it.
    The tables of a grid are written once they have a row, or after `add_grid_tables`.
    """

    def __init__(
        self,
        out: Path,
        inputs: Iterable[Path] = (),
        formats: Collection[str] = ("csv",),
        areas: Mapping[str, Area] = MappingProxyType({}),
    ) -> None:
        self.out = out
        self._formats, self._areas = set(formats), areas
        self._kinds: tuple[Kind, ...] = _ALWAYS
        self.documents: list[Path] = []
        self.totals = Totals()
        self.rejected = 0
        self.first_rejections: list[tuple[str, str]] = []
        self._inputs = list(inputs)
        self._files: dict[Kind, BinaryIO] = {}
        self._tables: dict[Kind, ParquetTable] = {}
        self._rejections: list[Row] = []

    @property
    def paths(self) -> list[Path]:
        return self._paths_of(self._kinds) + [self.out / WORKBOOK] * ("xlsx" in self._formats)

    def __enter__(self) -> Self:
        check_replaceable(self.paths + self._earlier_documents(), self._inputs)
        with ExitStack() as stack:
            self._aside = Path(stack.enter_context(folder_beside(self.out)))
            self._open = stack.enter_context(ExitStack())
            self._begin(self._kinds)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with self._cleanup:
            if failure is None:
                self._finish()
                self.out.mkdir(parents=True, exist_ok=True)
                # A BRP that is gone from the results must not keep its old report.
                for path in self._earlier_documents() + self._earlier_grid_tables():
                    path.unlink()
                for path in self.paths + self.documents:
                    (self._aside / path.name).replace(path)

    def add_grid_tables(self) -> None:
        if self._kinds == _ALWAYS:
            check_replaceable(self._paths_of(GRID_KINDS), self._inputs)
            for kind in GRID_KINDS:
                for path in self._paths_of([kind]):
                    if path.exists() and not _is_table_of(kind, path):
                        raise Refusal(f"--out: the results would overwrite {path}, which is no result; move it")
            self._kinds = (*KINDS, *_LEFT_OPEN)
            self._begin(GRID_KINDS)

    def write(self, figures: Figures) -> None:
        """Call it in order of area and time, with one area's figures at a time."""
        balances = list(map(money_text, self.totals.add(figures)))
        for kind, table in figures.tables.items():
            if kind in GRID_KINDS and table.num_rows:
                self.add_grid_tables()
            self._add(kind, table, *[balances] * (kind is ACCOUNT))
        self._add(WAITING, WAITING.table(figures.waiting))

    def reject(self, place: str, reason: str) -> None:
        """A fact that does not count, or a reading that no meter row holds."""
        # A file's name need not be valid Unicode.
        self._rejections.append(tuple(text.encode(errors="backslashreplace").decode() for text in (place, reason)))
        if len(self._rejections) == _ROWS_AT_ONCE:
            self._add_rejections()
        self.rejected += 1
        if self.rejected <= _REJECTIONS_KEPT:
            self.first_rejections.append((place, reason))

    def _paths_of(self, kinds: Sequence[Kind]) -> list[Path]:
        paths = [self.out / f"{kind.name}.csv" for kind in kinds if self._is_csv(kind)]
        return paths + [self.out / f"{kind.name}.parquet" for kind in kinds if "parquet" in self._formats]

    def _is_csv(self, kind: Kind) -> bool:
        return "csv" in self._formats or kind in _LEFT_OPEN

    def _begin(self, kinds: Sequence[Kind]) -> None:
        for kind in filter(self._is_csv, kinds):
            self._files[kind] = self._open.enter_context((self._aside / f"{kind.name}.csv").open("wb"))
            header = [column.name for column in kind.columns] + [BALANCE.name] * (kind is ACCOUNT)
            self._files[kind].write(text_line(header))
        for kind in kinds if self._formats != {"csv"} else ():
            table = ParquetTable(kind, self._aside / f"{kind.name}.parquet")
            self._tables[kind] = self._open.enter_context(closing(table))

    def _add(self, kind: Kind, table: pa.Table, *more_cells: Sequence[str]) -> None:
        for first in range(0, table.num_rows, _ROWS_AT_ONCE):
            rows = table.slice(first, _ROWS_AT_ONCE)
            more = [cells[first : first + _ROWS_AT_ONCE] for cells in more_cells]
            if kind in self._files:
                self._files[kind].write(record_lines(kind, rows, *more))
            if kind in self._tables:
                self._tables[kind].write(rows, *more)

    def _add_rejections(self) -> None:
        self._add(_REJECTED, _REJECTED.table(self._rejections))
        self._rejections.clear()

    def _finish(self) -> None:
        self._add_rejections()
        self._open.close()
        tables = {kind.name: self._aside / f"{kind.name}.parquet" for kind in self._kinds}
        if "xlsx" in self._formats:
            # Slow to load, and most runs do without it.
            from gridsettle.writers.results.workbook import write_workbook

            write_workbook(list(tables.values()), self._aside / WORKBOOK)
        if "xml" in self._formats:
            written = write_documents(tables["prices"], tables["settlements"], self._areas)
            self.documents = [self.out / path.name for path in written]
            check_replaceable(self.documents, self._inputs)

    def _earlier_documents(self) -> list[Path]:
        return earlier_documents(self.out) if "xml" in self._formats else []

    def _earlier_grid_tables(self) -> list[Path]:
        """Those of an earlier result, which this one has none to replace. A user's own file of that name stays."""
        absent = (kind for kind in GRID_KINDS if kind not in self._kinds)
        return [path for kind in absent for path in self._paths_of([kind]) if _is_table_of(kind, path)]


def _is_table_of(kind: Kind, path: Path) -> bool:
    names = [column.name for column in kind.columns]
    try:
        if path.suffix == ".parquet":
            return bool(next(batches(path)).schema.names == names)
        with path.open("rb") as file:
            return file.readline(1000) == text_line(names)
    except (OSError, pa.ArrowException):
        return False
