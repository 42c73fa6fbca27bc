"""From what a caller names to the facts to settle: files and frames, or a store."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from gridsettle.analysis.basis import Basis
from gridsettle.api.notices import listener
from gridsettle.history.history import History
from gridsettle.model.refusal import Refusal
from gridsettle.readers.read_options import Scoped, scoped
from gridsettle.readers.sources import Claimant, Sources
from gridsettle.rules.market import NO_OVERRIDES, Market, Overrides, load_market, market_from

if TYPE_CHECKING:
    from pandas import DataFrame

AnyPath: TypeAlias = str | PathLike[str]
PathOrFrame: TypeAlias = "AnyPath | DataFrame"
Moment: TypeAlias = date | str | None
Read: TypeAlias = Mapping[str, object] | Sequence[tuple[str, object]] | None


@dataclass(frozen=True)
class Subject:
    """Files and frames with the options to read them by, or a store; and a span."""

    paths: Sequence[PathOrFrame]
    read: Read = None
    store: str | None = None
    since: Moment = None
    until: Moment = None

    @property
    def given(self) -> list["Path | DataFrame"]:
        return list(map(path_or_frame, self.paths))

    @property
    def read_options(self) -> list[Scoped]:
        return scoped(self.read or {}, listener().option("read"))

    def sources(self, verb: str = "read", claimant: Claimant | None = None) -> Sources:
        """Says what it leaves unread, and refuses paths that hold no input."""
        tell, given = listener(), self.given
        sources = Sources(given, options=self.read_options, warn=tell.warn, claimant=claimant)
        for note in sources.ignored:
            tell.not_read(note)
        for grid in sources.marks if verb != "publish" else ():
            tell.not_read(f"{grid.source}: holds marks, which only the live service uses")
        for note in sources.unused_mappings:
            sources.warn(note)
        has_frames = not all(isinstance(each, Path) for each in given)
        if not (sources.size_bytes or has_frames or claimant or (sources.marks and verb == "publish")):
            named = ", ".join(str(path) for path in given) or "no path"
            raise Refusal(f"nothing to {verb}: no input file in {named}")
        return sources

    def history(self, sources: Sources, market: Market, *, by_member: bool = False) -> History:
        with listener().progress("Reading", sources.size_bytes) as advance:
            return History.load(sources, market, advance, since=self.since, until=self.until, by_member=by_member)

    @contextmanager
    def opened(self, overrides: Overrides = NO_OVERRIDES, *, by_member: bool = False) -> Iterator[Basis]:
        """Paths win over a store, which may only have come from GRIDSETTLE_STORE."""
        if self.paths:
            sources = self.sources()
            yield self.history(sources, load_market(sources.market_files, overrides), by_member=by_member)
        elif self.store:
            from gridsettle.analysis.stored_basis import StoredBasis
            from gridsettle.store.store import Store

            with Store(self.store) as store, store.reading() as tx:
                market = market_from(store.market(tx).as_document(), store.name, Path(), overrides)
                spans = market.spans(self.since, self.until)
                yield StoredBasis(tx, market, spans, store.days(tx) if by_member else None)
        else:
            raise Refusal("name the market's files, or a store with --store")


def path_or_frame(given: Any) -> "Path | DataFrame":
    if isinstance(given, str | PathLike):
        return Path(given)
    if not hasattr(given, "iloc") or given.ndim != 2:
        raise Refusal(f"paths: each is one folder, file or pandas DataFrame, and not a {type(given).__name__}")
    frame: DataFrame = given
    return frame


def overrides_of(rules: AnyPath | None, parameters: Mapping[str, object] | None) -> Overrides:
    return Overrides(None if rules is None else str(rules), parameters or {})


def refuse_overwriting(out: Path, inputs: Iterable[Path], option: str = "--out") -> None:
    if out.exists() and any(out.samefile(path) for path in inputs if path.exists()):
        raise Refusal(f"{option}: {out} is one of the inputs")


def write_file(out: Path, content: bytes, inputs: Iterable[Path]) -> None:
    refuse_overwriting(out, inputs)
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(content)
