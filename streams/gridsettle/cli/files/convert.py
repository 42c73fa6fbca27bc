from pathlib import Path

import click

from gridsettle.cli import inputs, options
from gridsettle.cli.terminal import progress
from gridsettle.model.refusal import counted
from gridsettle.rules.market import load_market
from gridsettle.writers.market_folder import convert


@click.command(epilog=options.example("convert market --out tables"))
@inputs.paths
@options.out
def command(paths: tuple[Path, ...], out: Path) -> None:
    """Rewrite any readable files as the tables of a market folder.

    Needs no market.toml. Without one, a local time stays local, and a length that is not given stays blank.
    """
    sources = inputs.named_sources(paths, "convert")
    market = load_market(sources.market_files) if sources.market_files else None
    with progress("Reading", sources.size_bytes) as advance:
        written = convert(sources, market, out, advance)
    for path, rows in written.items():
        click.echo(f"{path}: {counted(rows, 'row')}")
