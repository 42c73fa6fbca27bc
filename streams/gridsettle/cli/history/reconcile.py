import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import click

from gridsettle.analysis.reconciliation.our_records import Ours
from gridsettle.analysis.reconciliation.party_names import by_party
from gridsettle.analysis.reconciliation.verdict import Verdict, reconcile
from gridsettle.analysis.reconciliation.verdict_text import as_csv, as_document, cells, money_cells
from gridsettle.cli import options, printing
from gridsettle.cli.files_or_store import Subject, subject
from gridsettle.cli.inputs import given_read_options, history_of, named_sources
from gridsettle.cli.summary import INCOMPLETE
from gridsettle.model import limits
from gridsettle.model.periods import Clock, Span
from gridsettle.model.refusal import Refusal, at_place, counted
from gridsettle.model.units import parse_bounded, to_cents
from gridsettle.readers.read_options import options_for
from gridsettle.readers.statements.recognition import read_statement
from gridsettle.rules.area import Area
from gridsettle.rules.market import NO_OVERRIDES, Overrides, load_market
from gridsettle.store import periods, records
from gridsettle.store.store import Store
from gridsettle.writers.entsoe.names import area_id
from gridsettle.writers.results.read_back import read_results, results_in

_SHOWN = 20
_ON_SCREEN = ("start", "status", "difference", "volume", "price", "fee", "rounding", "our_mwh", "stated_mwh")


class _Side(NamedTuple):
    """A results folder has no `areas`."""

    ours: Ours
    areas: Mapping[str, Area]
    files: set[Path]
    notes: list[str]


@click.command(epilog=options.example("reconcile mine --rules published --statement statement.csv"))
@subject
@options.file("--statement", required=True, help="The operator's: an EnergyAccount document, CSV or a workbook.")
@click.option("--area", metavar="NAME", help="Our name for the area to compare. By default, the statement's.")
@click.option("--brp", metavar="NAME", help="Our name for the BRP to compare. By default, the statement's.")
@options.overrides
@options.flag("--align", help="First undo the shifts and opposite signs that are found.")
@click.option("--tolerance", default="0", metavar="AMOUNT", help="The most that a period may differ unlisted.")
@options.differences_out
@printing.as_json
def command(
    subject: Subject,
    statement: Path,
    area: str | None,
    brp: str | None,
    overrides: Overrides,
    align: bool,
    tolerance: str,
    out: Path | None,
    as_json: bool,
) -> None:
    """Check an operator's statement against our records, from a results folder, a market's files or a store.

    Lists each difference, largest first, split into volume, price, fee and rounding. Exits with 3 if there is one.
    """
    tolerance_cents, read_options = _cents(tolerance), options_for(statement.name, given_read_options())
    side = _our_side(subject, overrides)
    if out and out.exists() and any(map(out.samefile, (statement, *side.files))):
        raise Refusal(f"--out: {out} is one of the inputs")
    if not side.ours.parties:
        waits = "; periods wait, and replay says for what" * bool(side.ours.waiting)
        raise Refusal(f"we have no record to compare{waits}")

    def zone_of(name: str | None) -> ZoneInfo | None:
        named = [each for each in side.areas.values() if (area or name) in (each.name, area_id(each.name))]
        zones = {each.clock.zone for each in named or side.areas.values()}
        return zones.pop() if len(zones) == 1 else None

    def span_of(name: str) -> Span:
        zone = zone_of(name) or read_options.zone or ZoneInfo("UTC")
        return Span.between(subject.since, subject.until, Clock(zone, 0))

    theirs = read_statement(statement, read_options, zone_of)
    theirs.notes += side.notes
    stated = by_party(theirs, side.ours.parties, area, brp)
    verdict = reconcile(
        theirs, stated, side.ours, side.areas, span_of, align=align, tolerance_cents=tolerance_cents
    )
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(as_csv(verdict))
    if as_json:
        printing.print_json(as_document(verdict))
    else:
        _print(verdict, align, out)
    sys.exit(INCOMPLETE if verdict.differences else 0)


def _cents(tolerance: str) -> int:
    with at_place("--tolerance"):
        return to_cents(abs(parse_bounded(tolerance, limits.AMOUNT_CENTS)))


def _our_side(subject: Subject, overrides: Overrides) -> _Side:
    results = results_in(subject.paths[0]) if len(subject.paths) == 1 else {}
    if overrides != NO_OVERRIDES and (results or not subject.paths):
        raise Refusal("these records are settled already; --rules and --set are for a market's files")
    if results:
        return _Side(Ours([read_results(results)]), {}, set(results.values()), [])
    if subject.paths:
        return _replayed(subject, overrides)
    if not subject.store:
        raise Refusal("name a results folder or the market's files, or a store with --store")
    with Store(subject.store) as store, store.reading() as tx:
        market = store.market(tx)
        spans = market.spans(subject.since, subject.until)
        ours = Ours(part for name, span in spans.items() for part in records.figures(tx, market.areas[name], span))
        is_behind = periods.is_behind(tx, market.areas.values(), int(time.time()))
    return _Side(ours, market.areas, set(), ["The store has facts that are not settled yet."] * is_behind)


def _replayed(subject: Subject, overrides: Overrides) -> _Side:
    sources, rejected = named_sources(subject.paths), []
    market = load_market(sources.market_files, overrides)
    history = history_of(sources, market, since=subject.since, until=subject.until)
    ours = Ours(history.all_figures(lambda place, _: rejected.append(place)))
    note = f"Not counted in our records: {counted(len(rejected), 'fact')}; replay lists them."
    return _Side(ours, market.areas, sources.files, [note] * bool(rejected))


def _print(verdict: Verdict, align: bool, out: Path | None) -> None:
    count = len(verdict.differences)
    tolerated = f", {verdict.tolerated:,} within the tolerance" * bool(verdict.tolerated)
    state = counted(count, "difference") if count else "The statement agrees"
    click.echo(f"{state}; {counted(verdict.agreeing, 'record')} the same{tolerated}.")
    if count or verdict.tolerated:
        (_, total), *parts = money_cells(verdict.total).items()
        money, causes = f"{total} {verdict.currency or ''}".strip(), ", ".join(map(" ".join, parts))
        click.echo(f"The statement less our records: {money} ({causes}). Negative is against the BRP.")
    for pattern in verdict.patterns[:_SHOWN]:
        click.echo(f"{', '.join(pattern.shift.party)}: {pattern.text}" if pattern.shift else pattern.text)
    if any(pattern.kind != "price_shift" for pattern in verdict.patterns):
        left = counted(verdict.remaining, "difference")
        click.echo("That was undone before comparing." if align else f"--align undoes that, and leaves {left}.")
    if rows := list(map(cells, verdict.differences[:_SHOWN])):
        labels = [
            name
            for name in ("area", "brp", "portfolio")
            if len({getattr(d, name) for d in verdict.differences}) > 1
        ]
        shown = [*labels, *_ON_SCREEN, *["note"] * any(row["note"] for row in rows)]
        click.echo()
        printing.print_records([{name: row[name] for name in shown} for row in rows], labels=len(labels) + 2)
    if count > _SHOWN:
        click.echo(f"and {count - _SHOWN:,} more, all in {out or 'the output of --out or --json'}")
    for note in verdict.notes:
        click.echo(note, err=True)
