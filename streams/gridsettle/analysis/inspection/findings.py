"""What each file is and holds, and everything that is wrong with it."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

import numpy as np

from gridsettle.analysis.inspection.draft_mapping import UnknownTables, draft_for
from gridsettle.analysis.inspection.series_summary import Outline, outline
from gridsettle.history.grid_doubts import grid_doubts
from gridsettle.history.meters import Meters
from gridsettle.history.readings import stretches
from gridsettle.model import limits
from gridsettle.model.facts import TABLES
from gridsettle.model.fields import BEARERS
from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal, counted
from gridsettle.readers.checks.batch import ActivationBatch, Batch, MeterBatch, check, faults_of
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.conflicts import Facts, Gathering, joined
from gridsettle.readers.checks.doubtful_defaults import Doubts
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.dialects.damaged_ids import stripped_of_zeros
from gridsettle.readers.dialects.renaming import only_rows
from gridsettle.readers.read_options import Scoped
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sources import Input, Sources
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
        self._tables = {table: Gathering(table, self._origins, market) for table in TABLES}
        self._first_origins: list[int] = []
        self._described, self._meters = self.sources.described_meters(), Meters()

    def survey(self, on_bytes: Callable[[int], None]) -> Survey:
        for each in self.sources.inputs:
            self._first_origins.append(self._origins.count)
            self._survey.files.append(self._report(each))
            on_bytes(each.size_bytes)
        facts = {table: gathering.facts() for table, gathering in self._tables.items()}
        for table, gathering in self._tables.items():
            self._compare(gathering, facts[table])
        if len(registered := facts["meters"].keys):
            read = facts["readings"].keys
            self._survey.errors += (cause for _, cause in stripped_of_zeros(read, registered))
            if strangers := sorted(set(read.to_pylist()) - set(registered.to_pylist())):
                some = ", ".join(map(repr, strangers[:3]))
                self._survey.warnings.append(
                    f"no row in meters for the readings of {counted(len(strangers), 'meter')}: {some}"
                )
            with suppress(Refusal):
                register, holders = self._meters.register(self._origins, by_member=False)
                self._survey.warnings += grid_doubts(self._meters, self._origins, register, list(holders))
                self._survey.warnings += self._of_bearers(facts["readings"], register, list(holders))
        self._survey.warnings += self._described.warnings()
        return self._survey

    def _of_bearers(self, readings: Facts, register: Register, holders: list[Holder]) -> Iterator[str]:
        bearers = register.take(np.array([each.kind in BEARERS for each in holders], bool)[register.holder])
        if len(bearers.meter) and readings.values.size:
            values = readings.values._replace(key=self._meters.names.numbers(readings.keys)[readings.values.key])
            found = stretches(values.take(bearers.holders_at(values.key, values.start) != NOBODY))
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
        gathering, doubts, parts = self._tables[report.table], Doubts(self._clocks), []
        try:
            for sheet, batch in self._sound(each):
                doubts.add(sheet, batch)
                self._described.add(sheet, batch)
                if isinstance(batch, MeterBatch):
                    self._meters.add(batch.meters, self._origins.count)
                parts.append(gathering.add(batch))
                if isinstance(batch, ActivationBatch):
                    wh = np.array([activation.wh for activation in batch.activations])
                    parts[-1] = parts[-1]._replace(values=parts[-1].values._replace(value=wh))
        except Refusal as refusal:
            report.errors.append(str(refusal))
        except _Enough:
            report.errors.append(f"{each.source}: is read no further, after {limits.ERRORS_PER_FILE:,} errors")
        report.warnings += doubts.warnings()
        numbers = [number for number in gathering.numbers if isinstance(number, Decimal)]
        report.outline = outline(report.table, joined(parts), numbers)
        if not parts and not report.errors and not report.warnings:
            report.warnings.append(each.emptiness)
        return report

    def _sound(self, each: Input) -> Iterator[tuple[Sheet, Batch]]:
        """Each sheet without its bad rows. Leaving a row out can unsettle a repeated hour, hence the loop."""
        for sheet, _ in each.sheets():
            while sheet.cells.num_rows and (faults := faults_of(sheet, self._clocks)):
                for row, cause in faults:
                    self._fault(f"{sheet.place(row)}, {cause}")
                sheet = only_rows(sheet, ~np.isin(np.arange(sheet.cells.num_rows), [row for row, _ in faults]))
            if sheet.cells.num_rows:
                if isinstance(batch := check(sheet, self._clocks), MeterBatch):
                    self._clocks.learn(batch)
                yield sheet, batch

    def _compare(self, gathering: Gathering, facts: Facts) -> None:
        verdict, files = gathering.verdict(facts), self._survey.files
        for origin, conflict in verdict.conflicts:
            errors = files[bisect_right(self._first_origins, origin) - 1].errors
            errors += [str(conflict)] * (len(errors) < limits.ERRORS_PER_FILE)
        origins = facts.values.origin[verdict.repeated]
        owners = np.searchsorted(self._first_origins, origins, "right") - 1
        for owner, first, count in zip(*np.unique(owners, return_index=True, return_counts=True), strict=True):
            files[owner].duplicates, files[owner].first_duplicate = int(count), self._origins.place(origins[first])

    def _warn(self, message: str) -> None:
        self._current.warnings.append(message)

    def _fault(self, message: str) -> None:
        if self._current is not self._survey and len(self._current.errors) >= limits.ERRORS_PER_FILE:
            raise _Enough
        if message not in self._current.errors[-100:]:
            self._current.errors.append(message)
