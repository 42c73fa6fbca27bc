"""The inbox's files of metered data, read as a replay would read them: each in the light of the others."""

import re
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from gridsettle.model.refusal import Refusal
from gridsettle.readers.containers.archives import is_archive
from gridsettle.readers.containers.text import head_of, rough_text
from gridsettle.readers.documents.meter_names import Kinds, MeterNames, Outline
from gridsettle.readers.sources import Sources
from gridsettle.service.inbox.files import Listed
from gridsettle.store import meters
from gridsettle.store.sources import Outcome
from gridsettle.store.store import Store

# The outcome of a file with a cancellation that cannot be carried out.
CANCELS_IN_VAIN = "cancels in vain"

_METERED = re.compile(r"\A\W*UN[AB]|ValidatedMeteredData|ConsumptionRecord")


class RelatedFiles:
    """A taken file's outcome keeps its `imprint` as the reason, so a change is noticed after a restart too."""

    def __init__(self, store: Store) -> None:
        self._store, self._names = store, MeterNames([])
        self._outlines: dict[str, tuple[str, list[Outline]]] = {}
        self._as_read: dict[str, list[str]] = {}

    def update(self, files: Sequence[Listed], mappings: list[Path]) -> None:
        """From now on these files count. Only the new and the changed are opened."""
        before, self._outlines = self._outlines, {}
        for file in files:
            stamp, outlines = before.get(file.path.name, ("", []))
            outlines = outlines if stamp == file.stamp else _outlines_of(file.path, mappings)
            self._outlines[file.path.name] = file.stamp, outlines
        self._as_read = {name: state for name, state in self._as_read.items() if name in self._outlines}
        self._names = MeterNames([outline for _, own in self._outlines.values() for outline in own])

    def inform(self, name: str, sources: Sources) -> None:
        """Tells the sources of one file about the other files, and about the meters in the store."""
        sources.metered.names = self._names
        sources.metered.kinds.update(kinds := self._kinds([name]))
        self._as_read[name] = self._state(name, kinds)

    def outcome(self, file: Listed) -> Outcome:
        """Of a file that has just been taken whole."""
        name = file.path.name
        if cause := next(self._open_cancellations(name), None):
            return Outcome(file.stamp, CANCELS_IN_VAIN, cause)
        return Outcome(file.stamp, "taken", self._imprint(name, self._kinds([name])))

    def is_read_otherwise(self, name: str) -> bool:
        """Than by its own products alone, as store format 1 read every file."""
        return bool(self._imprint(name, self._kinds([name])))

    def outdated(self, known: Mapping[str, Outcome]) -> tuple[list[str], list[str]]:
        """The files that would now be read otherwise: the taken ones, and those that hold up the close anyway."""
        names = [
            name
            for name, (stamp, own) in self._outlines.items()
            if own and name in known and known[name].stamp == stamp
        ]
        kinds = self._kinds(names)
        taken = [name for name in names if known[name].outcome == "taken"]
        changed = [name for name in taken if known[name].reason != self._imprint(name, kinds)]
        others = [name for name in names if known[name].outcome != "taken" and name in self._as_read]
        return changed, [name for name in others if self._as_read[name] != self._state(name, kinds)]

    def _state(self, name: str, kinds: Kinds) -> list[str]:
        return [self._imprint(name, kinds), *self._open_cancellations(name)]

    def _imprint(self, name: str, kinds: Kinds) -> str:
        """Empty for a file whose meters are those that its own products give."""
        outlines = self._of(name)
        found = [[verdict.meter for verdict in self._names.verdicts(each, kinds)] for each in outlines]
        is_plain = found == [each.names_in_isolation() for each in outlines]
        return "" if is_plain else f"{zlib.crc32(ascii(found).encode()):x}"

    def _open_cancellations(self, name: str) -> Iterator[str]:
        cancellations = (each for outline in self._of(name) for each in outline.cancellations)
        return filter(None, map(self._names.cancellations.why_open, cancellations))

    def _kinds(self, names: Collection[str]) -> dict[str, set[str]]:
        """Of the meters that these files, or their rivals, may be read as."""
        wanted = {m for name in names for each in self._of(name) for m in self._names.possible_meters(each)}
        kinds = defaultdict[str, set[str]](set)
        for row in self._store.read(partial(meters.rows, meters=sorted(wanted))) if wanted else ():
            kinds[row.meter].add(row.kind)
        return kinds

    def _of(self, name: str) -> list[Outline]:
        return self._outlines.get(name, ("", []))[1]


def _outlines_of(path: Path, mappings: list[Path]) -> list[Outline]:
    with suppress(Refusal, OSError):
        if path.is_file() and (is_archive(path, head := head_of(path)) or _METERED.search(rough_text(head))):
            return Sources([path, *mappings]).metered.outlines
    return []
