"""What each file is and holds, and everything that is wrong with it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from heapq import nsmallest
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from gridsettle.analysis.inspection.draft_mapping import UnknownTables, draft_for
from gridsettle.analysis.inspection.series_summary import Outline, Outliner
from gridsettle.history.grid_doubts import grid_doubts
from gridsettle.history.memory_budget import reuse_freed_memory
from gridsettle.history.meters import Meters
from gridsettle.history.readings import stretches
from gridsettle.model import limits
from gridsettle.model.facts import TABLES
from gridsettle.model.fields import BEARERS
from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal, counted
from gridsettle.model.units import Ints
from gridsettle.model.values import Values
from gridsettle.readers.checks import kept_facts
from gridsettle.readers.checks.batch import Batch, MeterBatch, check, faults_of
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.conflicts import Gathering
from gridsettle.readers.checks.doubtful_defaults import Doubts
from gridsettle.readers.checks.kept_facts import Facts
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.dialects.damaged_ids import stripped_of_zeros
from gridsettle.readers.dialects.renaming import only_rows
from gridsettle.readers.read_options import Scoped
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sources import Input, Sources
from gridsettle.readers.spill import Room
from gridsettle.readers.tables.marks import marks_in
from gridsettle.rules.market import Market, load_market
from gridsettle.settle.bearer_readings import unwanted_reading
from gridsettle.settle.register import NOBODY, Holder, Register


@dataclass
class Findings:
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class FileReport(Findings):
    """`duplicates` are facts that came before, in this file or another, and count once."""

    file: str = ""
    kind: str = ""
    table: str = ""
    outline: Outline = field(default_factory=lambda: Outline(0))
    duplicates: int = 0
    first_duplicate: str | None = None


@dataclass
class Survey(Findings):
    """Its own errors and warnings are of files that could not be recognised, and of all together."""

    files: list[FileReport] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    drafts: dict[str, str] = field(default_factory=dict)  # a mapping for each table that is not known


class _Enough(Exception):
    pass


class Surveyor:
    def __init__(self, paths: Sequence[Path], options: Sequence[Scoped]) -> None:
        self._survey = Survey()
        self._current: Findings = self._survey
        unknown = UnknownTables()
        self.sources = Sources(paths, options=options, warn=self._warn, fault=self._fault, claimant=unknown)
        self._draft(unknown)
        self._survey.ignored = self.sources.ignored
        self._survey.warnings += self.sources.unused_mappings
        market: Market | None = None
        try:
            market = load_market(self.sources.market_files) if self.sources.market_files else None
        except Refusal as refusal:
            self._fault(str(refusal))
        for grid in self.sources.marks:
            try:
                count = counted(sum(1 for _ in marks_in(grid, market)), "mark")
                self._survey.ignored.append(f"{grid.source}: holds {count}, which only the live service uses")
            except Refusal as refusal:
                self._fault(str(refusal))
        self._clocks, self._origins = MarketClocks(market, strict=False), Origins()
        self._first_origins: list[int] = []
        self._described, self._meters = self.sources.described_meters(), Meters()
        room, keys = Room(kept_facts.MEMORY_BYTES), {"meters": self._meters.names}
        self._tables = {table: Gathering(table, self._origins, market, room, keys.get(table)) for table in TABLES}
        self._outliners = {table: Outliner(gathering) for table, gathering in self._tables.items()}

    def survey(self, on_bytes: Callable[[int], None]) -> Survey:
        reuse_freed_memory()
        for each in self.sources.inputs:
            self._first_origins.append(self._origins.count)
            self._survey.files.append(self._report(each))
            on_bytes(each.size_bytes)
        for gathering in self._tables.values():
            self._compare(gathering)
        if len(self._meters.names):
            meter_of_key = self._against_the_register()
            with suppress(Refusal):
                register, holders = self._meters.register(self._origins, by_member=False)
                self._survey.warnings += grid_doubts(self._meters, self._origins, register, list(holders))
                self._survey.warnings += self._of_bearers(meter_of_key, register, list(holders))
        self._survey.warnings += self._described.warnings()
        return self._survey

    def _against_the_register(self) -> Ints:
        """Returns the register's number for each key of the readings, which is negative for a stranger."""
        names, keys = self._meters.names, self._tables["readings"].keys
        numbers = names.known(keys.ids(np.arange(len(keys))))
        if len(strangers := keys.ids(np.flatnonzero(numbers < 0))):
            registered = names.ids(np.arange(len(names)))
            self._survey.errors += (cause for _, cause in stripped_of_zeros(strangers, registered))
            some = ", ".join(map(repr, strangers.take(pc.sort_indices(strangers)[:3]).to_pylist()))
            self._survey.warnings.append(
                f"no row in meters for the readings of {counted(len(strangers), 'meter')}: {some}"
            )
        return numbers

    def _of_bearers(self, meter_of_key: Ints, register: Register, holders: list[Holder]) -> Iterator[str]:
        bearers = register.take(np.array([each.kind in BEARERS for each in holders], bool)[register.holder])
        may_bear = np.isin(meter_of_key, bearers.meter)

        def unwanted(readings: Facts) -> Values:
            values = readings.values.take(may_bear[readings.values.key])
            values = values._replace(key=meter_of_key[values.key])
            return values.take(bearers.holders_at(values.key, values.start) != NOBODY) if values.size else values

        if may_bear.any():
            found = stretches(Values.joined(list(self._tables["readings"].kept.each_bucket(unwanted))))
            for meter, start, seconds, *_, origin in zip(*(column.tolist() for column in found), strict=True):
                cause = unwanted_reading(self._meters.names[meter], Span(start, start + seconds))
                yield f"{self._origins.place(origin)}, {cause}"

    def _draft(self, unknown: UnknownTables) -> None:
        """What is wrong inside a file that is not read is no finding."""
        for grid, context in unknown.found:
            self._current = Findings()
            with suppress(Refusal, _Enough):
                if draft := draft_for(grid, context):
                    self._survey.drafts[grid.source] = draft
        self._current = self._survey

    def _report(self, each: Input) -> FileReport:
        report = self._current = FileReport(file=each.source, kind=each.content.title, table=each.content.table)
        gathering, outliner = self._tables[report.table], self._outliners[report.table]
        doubts, first_origin = Doubts(self._clocks), self._origins.count
        try:
            for sheet, batch in self._sound(each):
                doubts.add(sheet, batch)
                self._described.add(sheet, batch)
                if isinstance(batch, MeterBatch):
                    self._meters.add(batch.meters, self._origins.count)
                outliner.add(*gathering.add(batch))
        except Refusal as refusal:
            report.errors.append(str(refusal))
        except _Enough:
            report.errors.append(f"{each.source}: is read no further, after {limits.ERRORS_PER_FILE:,} errors")
        report.warnings += doubts.warnings()
        gathering.kept.close_file()
        report.outline = outliner.outline()
        if self._origins.count == first_origin and not report.errors and not report.warnings:
            report.warnings.append(each.emptiness)
        return report

    def _sound(self, each: Input) -> Iterator[tuple[Sheet, Batch]]:
        for sheet, _ in each.sheets():
            if found := self._without_bad_rows(sheet):
                if isinstance(found[1], MeterBatch):
                    self._clocks.learn(found[1])
                yield found

    def _without_bad_rows(self, sheet: Sheet) -> tuple[Sheet, Batch] | None:
        """Leaving a row out can unsettle a repeated hour, hence the loop."""
        while sheet.cells.num_rows:
            try:
                return sheet, check(sheet, self._clocks)
            except Refusal:
                if not (faults := faults_of(sheet, self._clocks)):
                    raise
            for row, cause in faults:
                self._fault(f"{sheet.place(row)}, {cause}")
            sheet = only_rows(sheet, ~np.isin(np.arange(sheet.cells.num_rows), [row for row, _ in faults]))
        return None

    def _compare(self, gathering: Gathering) -> None:
        conflicts: defaultdict[int, list[tuple[int, Refusal]]] = defaultdict(list)
        files, first_repeats = self._survey.files, dict[int, int]()
        for verdict in gathering.verdicts():
            for owner, found in groupby(
                verdict.conflicts, lambda each: bisect_right(self._first_origins, each[0]) - 1
            ):
                conflicts[owner] = nsmallest(limits.ERRORS_PER_FILE, [*conflicts[owner], *found], itemgetter(0))
            origins = np.sort(verdict.repeated)
            owners = np.searchsorted(self._first_origins, origins, "right") - 1
            for owner, first, count in zip(*np.unique(owners, return_index=True, return_counts=True), strict=True):
                files[owner].duplicates += int(count)
                first_repeats[owner] = min(origins[first], first_repeats.get(owner, origins[first]))
        for owner, origin in first_repeats.items():
            files[owner].first_duplicate = self._origins.place(origin)
        for owner, first_ones in conflicts.items():
            room = max(limits.ERRORS_PER_FILE - len(files[owner].errors), 0)
            files[owner].errors += (str(conflict) for _, conflict in first_ones[:room])

    def _warn(self, message: str) -> None:
        self._current.warnings.append(message)

    def _fault(self, message: str) -> None:
        if self._current is not self._survey and len(self._current.errors) >= limits.ERRORS_PER_FILE:
            raise _Enough
        if message not in self._current.errors[-100:]:
            self._current.errors.append(message)
