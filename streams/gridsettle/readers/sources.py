"""The files, folders and frames that a user names, as a stream of sheets."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import closing, contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Protocol

from gridsettle.model.facts import TABLES
from gridsettle.model.refusal import Refusal, quoted, suggestion
from gridsettle.readers.checks.described_meters import DescribedMeters, RowsOf
from gridsettle.readers.columns import table_named
from gridsettle.readers.containers.archives import File, Member, Unpacker, is_archive
from gridsettle.readers.containers.frames import frame_grid
from gridsettle.readers.containers.text import head_of
from gridsettle.readers.context import Context, NoInput, ignore, refuse
from gridsettle.readers.dialects.renaming import as_wanted
from gridsettle.readers.documents.metered_files import MeteredFiles
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.read_options import ReadOptions, Scoped, options_for
from gridsettle.readers.recognition import contents_of, grids_of, table_contents
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.tables import layouts
from gridsettle.readers.tables.mapping import MAPPING_ENDING, Mappings, is_mapping
from gridsettle.readers.tables.marks import is_marks, may_be_marks
from gridsettle.readers.threads import ahead
from gridsettle.rules.market import MARKET_FILE

if TYPE_CHECKING:
    from pandas import DataFrame

_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".bak", ".orig", "~")
# What `fetch` keeps beside the replies.
FETCH_LOG, FETCH_CREDITS = ".fetched.json", "CREDITS.md"
_NOTES = (".md", ".rst", ".py", ".ipynb", ".log")


class Input(NamedTuple):
    source: str
    content: Content
    size_bytes: int
    options: ReadOptions
    edition: int = 0  # when its file was last changed, in microseconds
    on_sheet: Callable[[Sheet], None] = ignore

    @property
    def emptiness(self) -> str:
        """The warning for an input that gave no row."""
        of_areas = f" for {' or '.join(self.options.areas)}" * bool(self.options.areas)
        return f"{self.source}: holds no row of {self.content.table}{of_areas}, so it adds nothing"

    def sheets(self) -> Iterator[tuple[Sheet, int]]:
        """Each with the bytes read so far. Arrow decodes the next while the caller works on this one."""
        with _refusing_os_errors(self.source), closing(ahead(self.content.sheets())) as sheets:
            for sheet, position in sheets:
                if (wanted := as_wanted(sheet, self.options)).cells.num_rows:
                    download = (self.content.title, self.edition) if self.content.is_download else None
                    self.on_sheet(wanted)
                    yield replace(wanted, download=download), position


class Claimant(Protocol):
    """Has the first say on each table. `headings` help to find the header of those that it looks for."""

    @property
    def headings(self) -> Set[str]: ...

    def contents(self, grid: Grid, context: Context, mappings: Mappings) -> list[Content]:
        """Nothing for a table that it keeps, and `table_contents` for the others."""


class Sources:
    """Recognises every input at once, and raises Refusal for a path or a header that is wrong.

    `ignored` names what lies in a folder or an archive and is not read, and why. Show it to the user.
    `warn` is told once of each thing that deserves a look, mostly while the sheets are read.
    A frame among the paths is told by its columns, as a file is. One in `frames` is the table that names it.
    With a `fault` that returns, it is told of errors, and whatever else can be read is.
    """

    def __init__(
        self,
        paths: Iterable["Path | DataFrame"],
        frames: Mapping[str, "DataFrame"] = MappingProxyType({}),
        *,
        options: Sequence[Scoped] = (),
        warn: Callable[[str], None] = ignore,
        fault: Callable[[str], None] = refuse,
        claimant: Claimant | None = None,
    ) -> None:
        self.market_files: list[Path] = []
        self.ignored: list[str] = []
        self.inputs: list[Input] = []
        self.unrecognised: list[File] = []
        self.marks: list[Grid] = []
        self.files: set[Path] = set()
        self._warn, self._fault, self._warned = warn, fault, set[str]()
        self._options, self._mappings, self._unpacker = options, Mappings(), Unpacker()
        self._claimant, given = claimant, list(paths)
        # All are listed before any is recognised, since a mapping may come after the files that it describes.
        listed = [entry for path in given if isinstance(path, Path) for entry in self._listed(path)]
        for file, is_named, archive in listed:
            with self._noting(file, is_named):
                self._add_file(file, archive.stat().st_mtime_ns // 1000)
                self.files.add(file.resolve() if isinstance(file, Path) else archive.resolve())
        for number, frame in enumerate((each for each in given if not isinstance(each, Path)), 1):
            self._add_unnamed_frame(f"frame {number}", frame)
        for miss in self._mappings.misspelt():
            fault(miss)
        for name, frame in frames.items():
            self._add_frame(name, frame)
        self.inputs += (
            Input(source, content, 0, self._context("").options) for source, content in self._mappings.rows
        )
        self.inputs.sort(key=lambda each: each.content.table != "meters")
        self.metered = MeteredFiles.among(each.content for each in self.inputs)
        self.inputs = [each._replace(on_sheet=self.metered.note_meters) for each in self.inputs]
        self.stored_meters: RowsOf | None = None
        self.unused_mappings = list(self._mappings.unused())

    @property
    def size_bytes(self) -> int:
        return sum(each.size_bytes for each in self.inputs)

    def described_meters(self) -> DescribedMeters:
        """For one pass over the sheets."""
        return DescribedMeters(any(each.content.may_describe_meters for each in self.inputs), self.stored_meters)

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._warn(message)

    def published_for(self, rules: str) -> "Sources":
        """Only the files of the operator that has this rule set."""
        some = copy(self)
        some.inputs = [each for each in self.inputs if each.content.rules == rules]
        return some

    def sheets(self, on_bytes: Callable[[int], None] = ignore) -> Iterator[Sheet]:
        """Meters first, and no sheet empty. `on_bytes` gets increments that add up to `size_bytes`."""
        for each in self.inputs:
            done, is_empty, warned = 0, True, len(self._warned)
            for sheet, position in each.sheets():
                is_empty = False
                yield sheet
                on_bytes(min(position, each.size_bytes) - done)
                done = min(position, each.size_bytes)
            if is_empty and warned == len(self._warned):
                self.warn(each.emptiness)
            if done < each.size_bytes:
                on_bytes(each.size_bytes - done)

    def _listed(self, path: Path) -> Iterator[tuple[File, bool, Path]]:
        """The files that may hold facts, whether each was named itself, and the path that each is at or in."""
        with self._noting(path, is_named=True):
            is_folder = path.is_dir()
            for each in sorted(path.iterdir()) if is_folder else [path]:
                yield from ((file, named, each) for file, named in self._opened(each, is_named=not is_folder))

    def _opened(self, file: File, is_named: bool) -> Iterator[tuple[File, bool]]:
        with self._noting(file, is_named):
            if not is_named and (problem := why_not_opened(file)):
                self.ignored += [f"{file}: {problem}"] * (file.name not in (FETCH_LOG, FETCH_CREDITS))
                return
            file.stat()
            if isinstance(file, Path) and not file.is_file():
                raise NoInput("is not a regular file")
            if isinstance(file, Path) and file.resolve() in self.files:
                return
            if file.name.lower().endswith(".toml"):
                self._add_toml(file)
            elif is_archive(file, head_of(file)):
                if not (members := self._unpacker.members(file)):
                    raise NoInput("is an empty archive")
                for member in members:
                    yield from self._opened(member, is_named and len(members) == 1)
            else:
                yield file, is_named

    def _add_toml(self, file: File) -> None:
        path = Path(file)
        if file.name.lower().endswith(MAPPING_ENDING) or is_mapping(path):
            self._mappings.add(path, str(file))
        else:
            self.market_files.append(path)
        self.files.add(path.resolve())

    def _add_file(self, file: File, edition: int) -> None:
        if isinstance(file, Path) and file.resolve() in self.files:
            return
        context = self._context(file.name)
        head = head_of(file)
        if may_be_marks(head) and (marks := list(filter(is_marks, grids_of(file, head, context)))):
            self.marks += marks
            return
        contents = contents_of(file, head, context, self._table_contents)
        self.inputs += (
            Input(str(file), content, file.stat().st_size, context.options, edition) for content in contents
        )

    def _table_contents(self, grid: Grid, context: Context) -> list[Content]:
        return (self._claimant.contents if self._claimant else table_contents)(grid, context, self._mappings)

    def _add_unnamed_frame(self, name: str, frame: "DataFrame") -> None:
        grid, context = frame_grid(name, frame), self._context(name)
        try:
            contents = self._table_contents(grid, context)
        except NoInput as reason:
            raise Refusal(f"{name}: {reason}") from None
        self.inputs += (Input(name, content, 0, context.options) for content in contents)

    def _add_frame(self, name: str, frame: "DataFrame") -> None:
        if name not in TABLES:
            raise Refusal(f"{quoted(name)} is not a table; {suggestion(name, TABLES)}")
        grid, context = frame_grid(name, frame), self._context(name)
        if not len(frame) and not grid.header:
            self.warn(f"{grid.source}: is empty, so it adds nothing")
        elif content := layouts.recognise(grid, name, context):
            if content.table != name:
                raise Refusal(f"{grid.source}: has the columns of {content.table}")
            self.inputs.append(Input(grid.source, content, 0, context.options))

    def _context(self, name: str) -> Context:
        options = options_for(name, [*self._mappings.scopes, *self._options])
        wanted = self._mappings.headings | (self._claimant.headings if self._claimant else set())
        return Context(options, layouts.headings(wanted), self.warn, self._fault)

    @contextmanager
    def _noting(self, file: File, is_named: bool) -> Iterator[None]:
        """A file that is no input is refused if it was named, or is named like a table, and else ignored."""
        try:
            with _refusing_os_errors(str(file)):
                yield
        except NoInput as reason:
            is_meant = is_named or table_named(file.name)
            self.unrecognised.append(file)
            (self._fault if is_meant else self.ignored.append)(f"{file}: {reason}")
        except Refusal as refusal:
            self._fault(str(refusal))


def why_not_opened(file: File) -> str | None:
    name = file.name.lower()
    if not isinstance(file, Member) and file.is_dir():
        return "subfolders are not read"
    if name.startswith((".", "~$")) or name.endswith(_UNFINISHED):
        return "is a hidden, unfinished or backup file"
    if name.endswith(".toml") and name != MARKET_FILE and not name.endswith(MAPPING_ENDING):
        return f"is not {MARKET_FILE} or a {MAPPING_ENDING}; it counts only where it is named"
    return "is not a data file" if name.endswith(_NOTES) else None


@contextmanager
def _refusing_os_errors(source: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Refusal(f"{source}: cannot be read: {error.strerror or error}") from None
