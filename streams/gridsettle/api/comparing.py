"""`gridsettle.compare`: one history under several rule sets."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridsettle.analysis import comparison
from gridsettle.analysis.basis import Basis
from gridsettle.api.brp_sheets import Headings, read_sheets, refuse_without_columns, roles_of
from gridsettle.api.display import Answer, Block, records_table
from gridsettle.api.frames import frame_of
from gridsettle.api.inputs import AnyPath, Moment, PathOrFrame, Read, Subject
from gridsettle.api.notices import as_warnings, listener
from gridsettle.model.refusal import Refusal, counted, quoted, suggestion
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market, Overrides, load_market
from gridsettle.rules.plugins import rule_files
from gridsettle.rules.ruleset import RuleSet, load_rule_set
from gridsettle.writers.atomic_output import check_replaceable
from gridsettle.writers.results.csv_lines import small_table

if TYPE_CHECKING:
    from pandas import DataFrame

_NAMES = ("area", "currency", "brp", "rules")
_COUNTS = ("winners", "losers", "lacks", "periods")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Answer):
    """Over the periods that every design priced. Gains are against the first design."""

    _areas: list[dict[str, Any]]
    _first: str
    _files: set[Path]

    @property
    def waiting_periods(self) -> int:
        """How many are left out, since some design cannot price them."""
        return sum(area["waiting_periods"] for area in self._areas)

    @cached_property
    def designs(self) -> "DataFrame":
        return self._frame("designs")

    @cached_property
    def brps(self) -> "DataFrame":
        return self._frame("brps")

    @cached_property
    def waiting(self) -> "DataFrame":
        return frame_of(("area", "rules", "lacks", "periods"), self._rows("waiting"))

    def to_dict(self) -> dict[str, Any]:
        return {"areas": deepcopy(self._areas)}

    def write(self, out: AnyPath) -> None:
        """designs.csv and brps.csv, into a folder."""
        paths = {table: Path(out) / f"{table}.csv" for table in ("designs", "brps")}
        check_replaceable(paths.values(), self._files)
        Path(out).mkdir(parents=True, exist_ok=True)
        for table, path in paths.items():
            rows = self._rows(table)
            path.write_bytes(small_table(list(rows[0]), rows, _NAMES) if rows else b"")

    def _rows(self, table: str) -> list[dict[str, Any]]:
        return [{"area": a["area"], "currency": a["currency"]} | row for a in self._areas for row in a[table]]

    def _frame(self, table: str) -> "DataFrame":
        rows = self._rows(table)
        columns = list(rows[0]) if rows else ["area", "currency", "rules"]
        return frame_of(columns, rows, set(columns) - {*_NAMES, *_COUNTS})

    def _blocks(self) -> Iterator[Block]:
        for area in self._areas:
            minutes = " or ".join(map(str, area["all_period_minutes"]))
            yield (
                f"{area['area']}, in {area['currency']}: the {area['periods']:,} periods of "
                f"{minutes} minutes that every design priced. Costs are against day-ahead, and "
                f"gains against {self._first}."
            )
            if area["periods"] and not area["has_day_ahead"]:
                yield "None of them has a day_ahead_price, so costs are blank."
            for table, labels in (("designs", 1), ("brps", 2), ("waiting", 2)):
                if area[table]:
                    yield "\nLeft out of every design:" if table == "waiting" else ""
                    yield from records_table(area[table], labels)
            yield ""


def compare(
    *paths: PathOrFrame,
    rules: AnyPath | Sequence[AnyPath],
    parameters: Mapping[str, object] | None = None,
    store: str | None = None,
    start: Moment = None,
    end: Moment = None,
    read: Read = None,
    sold: Headings = (),
    bought: Headings = (),
    produced: Headings = (),
    consumed: Headings = (),
    time: Headings = (),
    unit: str | None = None,
    area: str | None = None,
    save_mapping: AnyPath | None = None,
) -> Comparison:
    """Settle one history under each of several rule sets, as `gridsettle compare` does.

    `parameters` apply to each design that has them. `store` is the URL of a store, in place of paths.
    From `sold` on, the arguments are as in `cost`, and the others as in `replay`.
    """
    references = list(map(str, [rules] if isinstance(rules, str | PathLike) else rules))
    if not references:
        raise Refusal("rules: name at least one rule set")
    with as_warnings():
        designs, subject = _designs(references, parameters or {}), Subject(paths, read, store, start, end)
        if (roles := roles_of(sold, bought, produced, consumed, time, unit)).named:
            sheets = read_sheets(subject, roles, area, designs[references[0]])
            sheets.warn_of_gaps()
            markets = {name: load_market(sheets.sources.market_files, each) for name, each in designs.items()}
            for market in markets.values():
                sheets.history.warn_of_doubts(sheets.sources, market)
            areas, files = _compared(sheets.history, None, designs, markets), sheets.sources.files
            for doubt in sheets.prices.doubts(each.area(sheets.prices.area.name) for each in markets.values()):
                listener().warn(doubt)
            sheets.save_mapping(save_mapping)
        else:
            refuse_without_columns(time=time, unit=unit, save_mapping=save_mapping)
            areas, files = _of_a_market(subject, area, designs)
        result = Comparison(areas, references[0], files)
        if result.waiting_periods:
            listener().unprinted([f"left out, since not priced yet: {counted(result.waiting_periods, 'period')}"])
    return result


def _of_a_market(
    subject: Subject, area: str | None, designs: Mapping[str, Overrides]
) -> tuple[list[dict[str, Any]], set[Path]]:
    if not subject.paths:
        with subject.opened() as basis:
            return _compared(basis, area, designs, {}), set()
    sources = subject.sources()
    markets = {name: load_market(sources.market_files, each) for name, each in designs.items()}
    history = subject.history(sources, load_market(sources.market_files, next(iter(designs.values()))))
    for market in markets.values():
        history.warn_of_doubts(sources, market)
    return _compared(history, area, designs, markets), sources.files


def _compared(
    basis: Basis, chosen: str | None, designs: Mapping[str, Overrides], markets: Mapping[str, Market]
) -> list[dict[str, Any]]:
    """A store has no `markets`."""
    documents = []
    for area in [basis.market.chosen(chosen)] if chosen else (basis.market.areas[name] for name in basis.spans):
        rule_sets = {
            name: markets[name].area(area.name).rule_sets[0][1] if markets else _in_store(area, name, each)
            for name, each in designs.items()
        }
        documents.append(
            _document(comparison.compare(basis, area, {n: area.under(r) for n, r in rule_sets.items()}))
        )
    return documents


def _designs(references: Sequence[str], given: Mapping[str, object]) -> dict[str, Overrides]:
    designs, known = {}, set[str]()
    for reference in references:
        if reference in designs:
            raise Refusal(f"--rules {quoted(reference)} is given twice; to vary a parameter, use a rule file")
        own = load_rule_set(reference, Path()).parameters
        designs[reference] = Overrides(reference, {name: value for name, value in given.items() if name in own})
        known.update(own)
    for name in given:
        if name not in known:
            raise Refusal(f"--set: none of the designs has a parameter {name!r}; {suggestion(name, known)}")
    return designs


def _in_store(area: Area, reference: str, overrides: Overrides) -> RuleSet:
    """A store keeps its rules written out, so the market's parameters are those that differ from stock."""
    design = load_rule_set(reference, Path())
    for _, own in area.rule_sets:
        stock = load_rule_set(own.name if own.name in rule_files() else {"formula": own.about.formula}, Path())
        changed = [name for name, steps in own.values.items() if steps != stock.values.get(name)]
        stored = own.as_document()["parameters"]
        design = design.with_values({n: stored[n] for n in changed if n in design.parameters}, area.name)
    return design.with_values(overrides.parameters, "--set").complete("--rules")


def _document(compared: comparison.Comparison) -> dict[str, Any]:
    lacking = sorted(compared.lacking.items())
    return {
        "area": compared.area.name,
        "currency": compared.area.currency,
        "period_minutes": compared.minutes[-1],
        "periods": compared.first.periods,
        "has_day_ahead": compared.has_day_ahead,
        "waiting_periods": compared.waiting,
        "waiting": [{"rules": design, "lacks": lacks, "periods": count} for (design, lacks), count in lacking],
        "designs": compared.design_records() if compared.first.periods else [],
        "brps": compared.brp_records(),
        "all_period_minutes": compared.minutes,
    }
