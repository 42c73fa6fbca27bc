import sys
from pathlib import Path
from typing import Any

import click

from gridsettle.api.inputs import Subject
from gridsettle.api.reconciling import reconcile
from gridsettle.cli import column_options, inputs, options, printing
from gridsettle.cli.main import DONE, INCOMPLETE
from gridsettle.rules.market import Overrides


@click.command(
    epilog=options.example(
        "reconcile park.csv prices.csv --sold Forecast --produced Actual --statement statement.csv"
    )
)
@inputs.subject
@options.file("--statement", required=True, help="The operator's: an EnergyAccount document, CSV or a workbook.")
@click.option("--area", metavar="NAME", help="Our name for the area to compare. By default, the statement's.")
@click.option("--brp", metavar="NAME", help="Our name for the BRP to compare. By default, the statement's.")
@column_options.columns
@options.overrides
@options.flag("--align", help="First undo the shifts and opposite signs that are found.")
@click.option("--tolerance", default="0", metavar="AMOUNT", help="The most that a period may differ unlisted.")
@options.differences_out
@printing.as_json
def command(subject: Subject, overrides: Overrides, out: Path | None, as_json: bool, **given: Any) -> None:
    """Check an operator's statement against our records: from results, a market's files, your sheet or a store.

    Lists each difference, largest first, split into volume, price, fee and rounding. Exits with 3 if there is one.
    """
    given |= {"rules": overrides.rules, "parameters": overrides.parameters}
    checked = reconcile(*subject.paths, **inputs.arguments(subject), **given)
    if out:
        checked.write(out)
    printing.print_answer(checked, as_json)
    for note in () if as_json else checked.notes:
        click.echo(note, err=True)
    sys.exit(DONE if checked.agrees else INCOMPLETE)
