"""Show a study: as tables, as JSON, and as a page of charts."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import wraps
from typing import Any

import click
import pandas as pd

from gridsettle.charts.document import Chart, Section, Table, write_sections
from gridsettle.cli import printing, report_option
from gridsettle.cli.summary import exit_if_waiting
from gridsettle.model.periods import seconds_of, utc_text
from gridsettle.studies import Study


@dataclass(frozen=True)
class Shown:
    """`printed` has what a reader has room for, by caption. JSON has all of the study."""

    title: str
    study: Study
    printed: Mapping[str, pd.DataFrame]
    charts: Sequence[Chart]


def shown(command: Callable[..., Shown]) -> Any:
    """Gives a command --json and --report, and shows what it returns."""

    @wraps(command)
    def showing(as_json: bool, page: str | None, **others: Any) -> None:
        default = f"{click.get_current_context().info_name}.html"
        path = report_option.path_of(default if page == "" else page, None)
        result = command(**others)
        if path:
            write_sections(path, result.title, [_section(result)])
        if as_json:
            printing.print_json(_document(result.study))
        else:
            _print(result)
        if path:
            click.echo(f"Report in {path}", err=as_json)
        exit_if_waiting(result.study.figures.get("waiting_periods", 0))

    page_help = "Also write charts, as one HTML file. Without FILE, it is named after the study."
    json_help = "Print one JSON object, with settled money and energy as strings."
    page = click.option("--report", "page", is_flag=False, flag_value="", metavar="[FILE]", help=page_help)
    return page(click.option("--json", "as_json", is_flag=True, help=json_help)(showing))


def chart(
    title: str, x_label: str, y_label: str, frame: pd.DataFrame, *, named: bool = False, **look: Any
) -> Chart:
    """A series for each column of the frame, over its index. `named` columns keep their names as given."""
    series = {str(column) if named else _heading(column): list(frame[column]) for column in frame}
    return Chart(title, x_label, y_label, list(frame.index), series, **look)


def _document(study: Study) -> dict[str, Any]:
    tables = {
        name: [{column: _plain(cell) for column, cell in row.items()} for row in frame.to_dict("records")]
        for name, frame in study.tables.items()
    }
    return {name: _plain(value) for name, value in study.figures.items()} | tables | {"notes": study.notes}


def _print(result: Shown) -> None:
    click.echo(f"{result.title}\n")
    printing.print_table(["Figure", "Value"], _figure_rows(result.study))
    for caption, frame in result.printed.items():
        if len(frame):
            table = _table(caption, frame)
            is_label = [isinstance(cell, str | datetime) for cell in frame.iloc[0]]
            click.echo(f"\n{caption}:")
            printing.print_table(table.headings, table.rows, labels=[*is_label, False].index(False))
    for note in result.study.notes:
        click.echo(f"\n{note}")


def _section(result: Shown) -> Section:
    tables = [Table("Figures", ["Figure", "Value"], _figure_rows(result.study))]
    tables += [_table(caption, frame) for caption, frame in result.printed.items() if len(frame)]
    return Section("", " ".join(result.study.notes), {}, result.charts, tables)


def _figure_rows(study: Study) -> list[tuple[str, str]]:
    return [(_heading(name), _text(value)) for name, value in study.figures.items()]


def _table(caption: str, frame: pd.DataFrame) -> Table:
    rows = [list(map(_text, row)) for row in frame.itertuples(index=False)]
    return Table(caption, list(map(_heading, frame)), rows)


def _heading(name: object) -> str:
    words = {"mwh": "MWh", "mw": "MW", "brp": "BRP", "a": "A", "b": "B", "percent": "%"}
    text = " ".join(words.get(word, word) for word in str(name).split("_"))
    return text if text.split()[0] == "k" else text[0].upper() + text[1:]


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # adding 0 turns -0.0 into 0.0
    if isinstance(value, Decimal):
        return f"{value:f}"
    return utc_text(seconds_of(value)) if isinstance(value, datetime) else value


def _text(value: Any) -> str:
    value = _plain(value)
    if isinstance(value, list):
        return ", ".join(value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:z.4f}" if 0.00005 <= abs(value) < 0.1 else f"{value:z.2f}"
    return "" if value is None else str(value)
