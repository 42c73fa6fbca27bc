from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from gridsettle.analysis.account.reserves import Reserved, check_reserves
from gridsettle.api.inputs import Subject
from gridsettle.cli import options, printing
from gridsettle.cli.inputs import subject
from gridsettle.cli.summary import show_areas
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.rules.market import Overrides


@click.command(epilog=options.example("account reserves market --reserved 'BSP-2-*'"))
@subject
@options.overrides
@options.repeated(
    "--reserved",
    "patterns",
    metavar="PATTERN",
    help="A reserved bid or provider; * and ? are wildcards. May be repeated.",
)
@options.file("--reserved-file", help="The same, one a line.")
@printing.as_json
def command(
    subject: Subject, overrides: Overrides, patterns: tuple[str, ...], reserved_file: Path | None, as_json: bool
) -> None:
    """The adder's share of the imbalance price, and reserved bids' share of activated energy."""
    reserved = Reserved([*patterns, *(_names_in(reserved_file) if reserved_file else ())])
    with subject.opened(overrides) as basis:
        areas = []
        for area in (basis.market.areas[name] for name in basis.spans):
            checks = check_reserves(basis, area, reserved)
            document: dict[str, Any] = {
                "area": area.name,
                "currency": area.currency,
                "periods": checks.actual.periods,
                "waiting_periods": checks.waiting,
                "adder": checks.adder_record(),
                "energy": checks.energy_records(),
            }
            areas.append(document)
    for name in sorted(reserved.unused):
        click.echo(f"No activated bid or provider matches {quoted(name)}", err=True)
    show_areas(areas, as_json, lambda each: _print(each, bool(reserved.names)))


def _names_in(path: Path) -> list[str]:
    try:
        names = [line.strip() for line in path.read_text("utf-8-sig").splitlines() if line.strip()]
    except UnicodeDecodeError:
        raise Refusal(f"{path}: is not UTF-8 text; save it as UTF-8") from None
    if not names:
        raise Refusal(f"{path}: names no bid or provider")
    return names


def _print(area: Mapping[str, Any], has_reserved: bool) -> None:
    click.echo(f"{area['area']}, in {area['currency']}, over {area['periods']:,} periods")
    click.echo("\nThe adder's share of the imbalance price:" if area["adder"] else "\nThe rules have no adder.")
    printing.print_records([area["adder"]] if area["adder"] else [], labels=0)
    hint = "" if has_reserved else " (name them with --reserved)"
    click.echo(f"\nReserved bids' share of activated energy{hint}:")
    printing.print_records(area["energy"])
