"""The last words of a run: totals per BRP, what is left open, and where the files are."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click

from gridsettle.cli.main import DONE, INCOMPLETE
from gridsettle.cli.printing import print_json, print_table
from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import counted
from gridsettle.model.units import money_text, mwh_text
from gridsettle.writers.results.folder import ResultFiles
from gridsettle.writers.results.totals import AreaTotal, WaitingRun

_RUNS_SHOWN = 10


def print_summary(results: ResultFiles, currencies: Mapping[str, str] | None = None) -> int:
    """Totals go to standard output, and what is left open to standard error. Returns the exit status."""
    areas = results.totals.areas
    for name, area in areas.items():
        if area.periods:
            _print_area(name, area, (currencies or {}).get(name, ""))
    if not any(area.periods for area in areas.values()):
        click.echo("No period was settled.")
    runs = [run for area in areas.values() for run in area.waiting]
    if runs:
        heading = f"Waiting: {counted(sum(run.periods for run in runs), 'period')}"
        _print_open(heading, list(map(_run_text, runs[:_RUNS_SHOWN])), len(runs), "waiting.csv")
    if results.rejected:
        lines = [f"{place}: {reason}" for place, reason in results.first_rejections]
        _print_open(f"Rejected or not counted: {results.rejected:,}", lines, results.rejected, "rejected.csv")
    documents = [counted(len(results.documents), "XML document")] if results.documents else []
    click.echo(f"Results in {results.out}: {', '.join([path.name for path in results.paths] + documents)}")
    return INCOMPLETE if runs or results.rejected else DONE


def exit_if_waiting(periods: int) -> None:
    if periods:
        click.echo(f"Left out, since not priced yet: {counted(periods, 'period')}", err=True)
        sys.exit(INCOMPLETE)


def show_areas(
    areas: list[Any], as_json: bool, print_one: Callable[[Any], None], couplings: Sequence[Any] = ()
) -> None:
    """Each area's answer is a document for JSON, with its `waiting_periods`. So is a coupling's."""
    if as_json:
        print_json({"areas": areas} | ({"couplings": list(couplings)} if couplings else {}))
    for each in () if as_json else (*areas, *couplings):
        print_one(each)
    exit_if_waiting(sum(each["waiting_periods"] for each in areas))


def _print_area(name: str, area: AreaTotal, currency: str) -> None:
    starts = f"{utc_text(area.first_start)} to {utc_text(area.last_start)}"
    click.echo(f"{name}: {counted(area.periods, 'period')} settled, starting {starts}")
    if area.brps:
        headings = ("Long MWh", "Short MWh", f"Paid to BRP {currency}", f"Fees {currency}", "Missing readings")
        rows = [
            (brp, *map(mwh_text, total[:2]), *map(money_text, total[2:4]), total.missing_readings)
            for brp, total in sorted(area.brps.items())
        ]
        print_table(["BRP", *map(str.strip, headings)], rows)
    click.echo(f"Balancing account: {money_text(area.balance_cents)} {currency}".rstrip() + "\n")


def _run_text(run: WaitingRun) -> str:
    area, start, lacks, detail = run.first
    more = f" to {utc_text(run.last_start)} ({run.periods:,} periods)" if run.periods > 1 else ""
    return f"{area} {utc_text(start)}{more}: lacks {lacks}" + (f" ({detail})" if detail else "")


def _print_open(heading: str, lines: list[str], count: int, file_name: str) -> None:
    if count > len(lines):
        lines = [*lines, f"and {count - len(lines):,} more, all in {file_name}"]
    click.echo("\n  ".join([heading, *lines]), err=True)
