from pathlib import Path

import click

from gridsettle.api.explaining import explain
from gridsettle.cli import inputs, options, printing
from gridsettle.rules.market import Overrides


@click.command(epilog=options.example("explain market --start 2025-06-02T08:00 --brp BRP-01"))
@inputs.paths_if_any
@options.store(required=False)
@options.area
@click.option(
    "--start", required=True, metavar="TIME", help="A time in the period; local, unless it has an offset."
)
@click.option("--brp", metavar="NAME", help="Whose record to explain. Without it, only the prices.")
@options.overrides
@printing.as_json
def command(
    paths: tuple[Path, ...],
    store: str | None,
    area: str | None,
    start: str,
    brp: str | None,
    overrides: Overrides,
    as_json: bool,
) -> None:
    """Show how a period's prices and a BRP's record came about, from a market's files or from a store."""
    explained = explain(
        *inputs.with_mappings(paths),
        start=start,
        brp=brp,
        area=area,
        rules=overrides.rules,
        parameters=overrides.parameters,
        store=store,
        read=inputs.given_read(),
    )
    printing.print_answer(explained, as_json)
