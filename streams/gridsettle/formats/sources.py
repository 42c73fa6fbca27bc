"""The files, folders and frames that a user names, as a stream of sheets."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING

from gridsettle.formats import delimited, layouts, parquet, workbook
from gridsettle.formats.frames import frame_grid
from gridsettle.formats.grid import Content, Grid
from gridsettle.formats.operators import tennet
from gridsettle.formats.sheet import Sheet
from gridsettle.formats.tables import table_named
from gridsettle.model.facts import TABLES
from gridsettle.model.refusal import Refusal, quoted, suggestion
from gridsettle.rules.market import MARKET_FILE

if TYPE_CHECKING:
    from pandas import DataFrame

Reader = Callable[[Path, bytes], Content | None]

_HEAD_BYTES = 4096
_KNOWN = f"{', '.join(TABLES)}, or the prices of Energinet, Elia, TenneT or MAVIR"
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".bak", ".orig", "~")
_NOTES = (".md", ".rst", ".py", ".ipynb", ".log")


def _tabular(open_grid: Callable[[Path, bytes], Grid | None]) -> Reader:
    def reader(path: Path, head: bytes) -> Content | None:
        grid = open_grid(path, head)
        return grid and layouts.recognise(grid, table_named(path.name))

    return reader


# Each is shown a file and its first bytes, and answers None for a file that is not its own.
_READERS = tuple(_tabular(kind.open_grid) for kind in (parquet, workbook, tennet, delimited))


class Sources:
    """Recognises every input at once, and raises Refusal for a path or a header that is wrong.

    `ignored` names what lies in a folder and is not read, and why. Show it to the user.
    `by_rules` has the files under the rule set of the operator that publishes them, the others under None.
    """

    def __init__(self, paths: Iterable[Path], frames: Mapping[str, "DataFrame"] = MappingProxyType({})) -> None:
        self.market_files: list[Path] = []
        self.ignored: list[str] = []
        self._inputs: list[tuple[str, Content, int]] = []
        self.files: set[Path] = set()
        self.by_rules: dict[str | None, list[Path]] = {}
        for path in paths:
            with _refusing_os_errors(path):
                if path.is_dir():
                    self._add_folder(path)
                elif problem := self._add_file(path):
                    raise Refusal(f"{path}: {problem}")
        for name, frame in frames.items():
            self._add_frame(name, frame)
        self._inputs.sort(key=lambda entry: entry[1].table != "meters")
        self.size_bytes = sum(size for _, _, size in self._inputs)

    def sheets(self, on_bytes: Callable[[int], None] | None = None) -> Iterator[Sheet]:
        """Meters first, and no sheet empty. `on_bytes` gets increments that add up to `size_bytes`."""
        advance = on_bytes or (lambda _: None)
        for source, content, size in self._inputs:
            done = 0
            for sheet, position in _read(source, content):
                yield sheet
                advance(min(position, size) - done)
                done = min(position, size)
            if done < size:
                advance(size - done)

    def _add_folder(self, folder: Path) -> None:
        for path in sorted(folder.iterdir()):
            with _refusing_os_errors(path):
                if problem := why_not_opened(path):
                    self.ignored.append(f"{path}: {problem}")
                elif problem := self._add_file(path):
                    if table_named(path.name):
                        raise Refusal(f"{path}: {problem}")
                    self.ignored.append(f"{path}: {problem}")

    def _add_file(self, path: Path) -> str | None:
        """Returns why the file is no input, if it is none."""
        size = path.stat().st_size
        if not path.is_file():
            return "is not a regular file"
        if path.resolve() in self.files:
            return None
        if path.suffix.lower() == ".toml":
            self.market_files.append(path)
        else:
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
            if problem := _why_unreadable(head):
                return problem
            if not (content := next(filter(None, (reader(path, head) for reader in _READERS)), None)):
                if head.startswith(workbook.MARKS):
                    return f"is a zip, a damaged or locked workbook, or one that has no header of {_KNOWN}"
                return f"has no header of {_KNOWN}"
            self.by_rules.setdefault(content.rules, []).append(path)
            self._inputs.append((str(path), content, size))
        self.files.add(path.resolve())
        return None

    def _add_frame(self, name: str, frame: "DataFrame") -> None:
        if name not in TABLES:
            raise Refusal(f"{quoted(name)} is not a table; {suggestion(name, TABLES)}")
        grid = frame_grid(name, frame)
        if (len(frame) or grid.header) and (content := layouts.recognise(grid, name)):
            if content.table != name:
                raise Refusal(f"{grid.source}: has the columns of {content.table}")
            self._inputs.append((grid.source, content, 0))


def _read(source: str, content: Content) -> Iterator[tuple[Sheet, int]]:
    """One sheet ahead of the caller: Arrow decodes the next while the caller works on this one."""
    sheets = content.sheets()
    with _refusing_os_errors(source), ThreadPoolExecutor(1) as reader:
        ahead = reader.submit(next, sheets, None)
        while (read := ahead.result()) is not None:
            ahead = reader.submit(next, sheets, None)
            yield read


def why_not_opened(path: Path) -> str | None:
    name = path.name.lower()
    if path.is_dir():
        return "subfolders are not read"
    if name.startswith((".", "~$")) or name.endswith(_UNFINISHED):
        return "is a hidden, unfinished or backup file"
    if name.endswith(".toml") and name != MARKET_FILE:
        return f"is not {MARKET_FILE}; it counts only where it is named as a rule file"
    return "is not a data file" if name.endswith(_NOTES) else None


def _why_unreadable(head: bytes) -> str | None:
    if not head:
        return "is empty"
    kinds = ["gzip"] if head.startswith(b"\x1f\x8b") else []
    if head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<"):
        kinds.append("XML or HTML")
    return f"is {kinds[0]}; only CSV, Parquet and workbooks are read" if kinds else None


@contextmanager
def _refusing_os_errors(path: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Refusal(f"{path}: cannot be read: {error.strerror or error}") from None
