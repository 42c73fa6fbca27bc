from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from gridsettle.analysis.comparison import Comparison, compare
from gridsettle.cli import inputs, options, printing
from gridsettle.cli.files_or_store import Subject, subject
from gridsettle.cli.summary import show_areas
from gridsettle.model.refusal import Refusal, quoted, suggestion
from gridsettle.readers.sources import Sources
from gridsettle.rules.area import Area
from gridsettle.rules.market import NO_OVERRIDES, Overrides, load_market, parse_assignments
from gridsettle.rules.plugins import rule_files
from gridsettle.rules.ruleset import RuleSet, load_rule_set
from gridsettle.writers.results.csv_lines import small_table

_NAMES = ("area", "currency", "brp", "rules")


@click.command(epilog=options.example("compare market --rules one-price --rules two-price"))
@subject
@options.rule_set(
    "--rules", "references", required=True, multiple=True, help="A design. Repeat it; gains are against the first."
)
@options.assignments
@options.folder("--out", help="Also write the tables as CSV.")
@printing.as_json
def command(
    subject: Subject, references: tuple[str, ...], assignments: tuple[str, ...], out: Path | None, as_json: bool
) -> None:
    """Settle one history under several rule sets, and show who gains and who loses.

    The market's parameters, and --set, apply to each design that has them.
    """
    designs = _designs(references, parse_assignments(assignments))
    markets = {}
    if subject.paths:
        files = Sources(inputs.with_mappings(subject.paths), options=inputs.given_read_options()).market_files
        markets = {name: load_market(files, each) for name, each in designs.items()}
    with subject.opened(designs[references[0]] if markets else NO_OVERRIDES) as basis:
        areas = []
        for area in (basis.market.areas[name] for name in basis.spans):
            rule_sets = {
                name: markets[name].area(area.name).rule_sets[0][1] if markets else _in_store(area, name, each)
                for name, each in designs.items()
            }
            areas.append(_document(compare(basis, area, {n: area.under(r) for n, r in rule_sets.items()})))
    if out:
        _write(out, areas)
    show_areas(areas, as_json, lambda each: _print(each, references[0]))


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


def _document(comparison: Comparison) -> dict[str, Any]:
    lacking = sorted(comparison.lacking.items())
    return {
        "area": comparison.area.name,
        "currency": comparison.area.currency,
        "period_minutes": comparison.area.clock.period_minutes,
        "periods": comparison.first.periods,
        "has_day_ahead": comparison.has_day_ahead,
        "waiting_periods": comparison.waiting,
        "waiting": [{"rules": design, "lacks": lacks, "periods": count} for (design, lacks), count in lacking],
        "designs": comparison.design_records() if comparison.first.periods else [],
        "brps": comparison.brp_records(),
    }


def _print(area: Mapping[str, Any], first: str) -> None:
    click.echo(
        f"{area['area']}, in {area['currency']}: the {area['periods']:,} periods of {area['period_minutes']} "
        f"minutes that every design priced. Costs are against day-ahead, and gains against {first}."
    )
    if area["periods"] and not area["has_day_ahead"]:
        click.echo("None of them has a day_ahead_price, so costs are blank.")
    for table, labels in (("designs", 1), ("brps", 2), ("waiting", 2)):
        if area[table]:
            click.echo("\nLeft out of every design:" if table == "waiting" else "")
            printing.print_records(area[table], labels)
    click.echo()


def _write(folder: Path, areas: Sequence[Mapping[str, Any]]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for table in ("designs", "brps"):
        rows = [{"area": a["area"], "currency": a["currency"]} | row for a in areas for row in a[table]]
        (folder / f"{table}.csv").write_bytes(small_table(list(rows[0]), rows, _NAMES) if rows else b"")
