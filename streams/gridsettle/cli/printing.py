"""Show the answer to a question: as a table for a reader, or as JSON for a program."""

import json
from collections.abc import Mapping, Sequence

import click
from rich import box
from rich.measure import Measurement
from rich.table import Column, Table

from gridsettle.cli.terminal import console

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, with decimals as strings.")


def print_table(headings: Sequence[str], rows: Sequence[Sequence[object]], labels: int = 1) -> None:
    """The first `labels` columns are set to the left, and the figures to the right."""
    columns = (Column(text, justify="left" if n < labels else "right") for n, text in enumerate(headings))
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        table.add_row(*("" if cell is None else str(cell) for cell in row))
    # A narrow terminal may wrap a line, but must never cut a figure short.
    screen = console()
    screen.width = Measurement.get(screen, screen.options.update_width(1000), table).maximum
    screen.print(table)


def print_records(records: Sequence[Mapping[str, object]], labels: int = 1) -> None:
    """Under headings made from the names of their fields."""
    if records:
        headings = [name.replace("mwh", "MWh").replace("_", " ") for name in records[0]]
        headings = [text.upper() if text in ("brp", "bsp") else text[0].upper() + text[1:] for text in headings]
        print_table(headings, [list(record.values()) for record in records], labels)


def print_json(document: object) -> None:
    click.echo(json.dumps(document, indent=2))
