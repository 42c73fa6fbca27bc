from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import click

from gridsettle.analysis.account.capacity import Usage, usage_of, ways
from gridsettle.analysis.basis import Basis
from gridsettle.api.inputs import Subject
from gridsettle.cli import options, printing
from gridsettle.cli.inputs import subject
from gridsettle.cli.summary import show_areas
from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text, mwh_text
from gridsettle.rules.area import Area
from gridsettle.rules.market import Overrides


@click.command(epilog=options.example("account capacity market --from 2025-06-04"))
@subject
@options.overrides
@click.option(
    "--window-from", metavar="TIME", help="Set the adder from this time to --from, not from all before --from."
)
@printing.as_json
def command(subject: Subject, overrides: Overrides, window_from: str | None, as_json: bool) -> None:
    """The four ways to recover capacity costs, and what each BRP would pay under each."""
    if window_from and not subject.since:
        raise Refusal("--window-from needs --from, where the adder's window ends")
    with replace(subject, since=window_from).opened(overrides) as basis:
        areas = []
        for name, span in basis.market.spans(subject.since, subject.until).items():
            area, first = basis.market.areas[name], basis.spans[name].start
            window = usage_of(basis, area, Span(first, span.start)) if first < span.start else Usage()
            if window_from and not window.totals.periods:
                raise Refusal(f"--window-from: {name} has no settled period from {window_from} to {subject.since}")
            areas.append(_document(basis, area, span, window))
    show_areas(areas, as_json, _print)


def _document(basis: Basis, area: Area, span: Span, past: Usage) -> dict[str, Any]:
    usage = usage_of(basis, area, span)
    window = past if past.totals.periods else usage
    found = ways(usage, window, area.terms_at(span.end - 1).parameters["price_decimals"])
    return {
        "area": area.name,
        "currency": area.currency,
        "periods": usage.totals.periods,
        "waiting_periods": usage.waiting + past.waiting,
        "capacity_cost": money_text(usage.cost_cents),
        "window": {
            "in_hindsight": window is usage,
            "periods": window.totals.periods,
            "capacity_cost": money_text(window.cost_cents),
            "imbalance_mwh": mwh_text(window.totals.of_all("deviation_wh")),
        },
        "ways": [way.record() for way in found],
        "brps": [
            {"brp": brp} | {way.name: money_text(way.paid_cents.get(brp, 0)) for way in found}
            for brp in sorted(usage.totals.brps)
        ],
    }


def _print(area: Mapping[str, Any]) -> None:
    window = area["window"]
    click.echo(
        f"{area['area']}, in {area['currency']}: the series capacity_cost sums to {area['capacity_cost']} "
        f"over {area['periods']:,} periods"
    )
    printing.print_records([way | {"value": way["value"] or "nothing to charge on"} for way in area["ways"]], 2)
    source = f"the {window['periods']:,} periods before"
    if window["in_hindsight"]:
        source = "this span itself, since no settled period comes before it (see --from)"
    click.echo(f"The adder is {window['capacity_cost']} over {window['imbalance_mwh']} MWh, from {source}.\n")
    printing.print_records(area["brps"])
