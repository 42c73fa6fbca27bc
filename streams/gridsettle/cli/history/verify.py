import sys
from pathlib import Path

import click

from gridsettle.api.verifying import verify
from gridsettle.cli import inputs, options, printing
from gridsettle.cli.main import DONE, INCOMPLETE
from gridsettle.rules.market import Overrides


@click.command(epilog=options.example("verify downloads --out differences.csv"))
@inputs.paths_if_any
# A GRIDSETTLE_AREA that is set for other commands must not narrow a verification.
@click.option("--area", metavar="NAME", envvar=[], help="Only this area. With no file, its prices are fetched.")
@options.overrides
@options.span
@click.option("--tolerance", default="0", metavar="PRICE", help="The largest difference per MWh that matches.")
@options.differences_out
@printing.as_json
def command(
    paths: tuple[Path, ...],
    area: str | None,
    overrides: Overrides,
    since: str | None,
    until: str | None,
    tolerance: str,
    out: Path | None,
    as_json: bool,
) -> None:
    """Recompute published prices from the inputs in their files, and list the periods that differ.

    The kind of file decides the rule set, unless --rules or a market.toml does.
    Exits with 3 when a period differs or waits.
    """
    if not paths and not area:
        raise click.UsageError("name the operator's files, or an area with --area to fetch them")
    found = verify(
        *inputs.with_mappings(paths),
        area=area,
        rules=overrides.rules,
        parameters=overrides.parameters,
        start=since,
        end=until,
        tolerance=tolerance,
        read=inputs.given_read(),
    )
    if out:
        found.write(out)
    printing.print_answer(found, as_json)
    sys.exit(DONE if found.agrees else INCOMPLETE)
