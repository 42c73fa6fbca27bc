from pathlib import Path
from typing import Any

import click

from gridsettle.api.comparing import compare
from gridsettle.api.inputs import Subject
from gridsettle.cli import column_options, inputs, options, printing
from gridsettle.cli.summary import exit_if_waiting
from gridsettle.rules.assignments import parse_assignments


@click.command(epilog=options.example("compare market --rules one-price --rules two-price"))
@inputs.subject
@options.rule_set(
    "--rules", "references", required=True, multiple=True, help="A design. Repeat it; gains are against the first."
)
@options.assignments
@column_options.columns
# A GRIDSETTLE_AREA that is set for other commands must not narrow a comparison.
@click.option(
    "--area", metavar="NAME", envvar=[], help="By default every area, or the one that a sheet's prices are of."
)
@options.folder("--out", help="Also write the tables as CSV.")
@printing.as_json
def command(
    subject: Subject,
    references: tuple[str, ...],
    assignments: tuple[str, ...],
    out: Path | None,
    as_json: bool,
    **columns: Any,
) -> None:
    """Settle one history under several rule sets, and show who gains and who loses.

    The market's parameters, and --set, apply to each design that has them.
    """
    compared = compare(
        *subject.paths,
        rules=references,
        parameters=parse_assignments(assignments),
        **inputs.arguments(subject),
        **columns,
    )
    if out:
        compared.write(out)
    printing.print_answer(compared, as_json)
    exit_if_waiting(compared.waiting_periods)
