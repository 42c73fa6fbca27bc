from pathlib import Path

import click

from gridsettle.api.reading import read
from gridsettle.cli import inputs, options
from gridsettle.model.refusal import counted
from gridsettle.writers.atomic_output import writable_home


@click.command(epilog=options.example("convert market --out tables"))
@inputs.paths
@options.out
def command(paths: tuple[Path, ...], out: Path) -> None:
    """Rewrite any readable files as the tables of a market folder.

    Needs no market.toml. Without one, a local time stays local, and a length that is not given stays blank.
    """
    writable_home(out, "--out")
    for path, rows in read(*inputs.with_mappings(paths), read=inputs.given_read()).write(out).items():
        click.echo(f"{path}: {counted(rows, 'row')}")
