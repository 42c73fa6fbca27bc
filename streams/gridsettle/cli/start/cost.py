import sys
from pathlib import Path
from typing import Any

import click

from gridsettle.api.costing import FILES, cost
from gridsettle.cli import column_options, inputs, options, printing
from gridsettle.cli.main import DONE, INCOMPLETE
from gridsettle.rules.assignments import parse_assignments
from gridsettle.writers.atomic_output import writable_home


@click.command(epilog=options.example('cost park.csv prices.csv --sold "Forecast (MW)" --produced "Actual (MW)"'))
@inputs.paths
@column_options.columns
@click.option(
    "--area",
    metavar="NAME",
    help="Where the price files have several. With no price file, its prices are fetched.",
)
@options.rule_set("--rules", help="Compute the prices by this rule set, in place of the published ones.")
@options.assignments
@options.span
@options.folder("--out", help="Also write a report, and each period's figures.")
@printing.as_json
def command(
    paths: tuple[Path, ...],
    assignments: tuple[str, ...],
    since: str | None,
    until: str | None,
    out: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """What your imbalance cost, from your own sheet and the operator's prices.

    The cost is what the imbalance was worth at the day-ahead price, less the amount paid to you, plus fees.
    Several sheets or parks are also pooled. Exits with 3 if a period is left out.
    """
    if out:
        writable_home(out, "--out")
    given |= {"parameters": parse_assignments(assignments), "read": inputs.given_read()}
    found = cost(*inputs.with_mappings(paths), start=since, end=until, **given)
    if out:
        found.write(out)
    printing.print_answer(found, as_json)
    if out:
        click.echo(f"\nIn {out}: {', '.join(FILES)}", err=as_json)
    sys.exit(DONE if found.is_complete else INCOMPLETE)
