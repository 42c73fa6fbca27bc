"""Show the answer to a question: as a table for a reader, or as JSON for a program."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence

import click

from gridsettle.api.display import Answer, Block, Table, blocks_of, records_table
from gridsettle.cli.terminal import console, may_be_terminal

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, with decimals as strings.")


def print_answer(answer: Answer, as_json: bool) -> None:
    if as_json:
        print_json(answer.to_dict())
    else:
        _print(blocks_of(answer))


def print_table(headings: Sequence[str], rows: Sequence[Sequence[object]], labels: int = 1) -> None:
    _print([Table(headings, rows, labels)])


def print_records(records: Sequence[Mapping[str, object]], labels: int = 1) -> None:
    _print(records_table(records, labels))


def print_json(document: object) -> None:
    click.echo(json.dumps(document, indent=2))


def _print(blocks: Iterable[Block]) -> None:
    for block in blocks:
        if isinstance(block, str):
            click.echo(block)
        elif _goes_to_a_file_of_utf8() and (text := block.plain()):
            click.echo(text)
        else:
            block.print_on(console())


def _goes_to_a_file_of_utf8() -> bool:
    return not may_be_terminal(sys.stdout) and (sys.stdout.encoding or "").lower() == "utf-8"
