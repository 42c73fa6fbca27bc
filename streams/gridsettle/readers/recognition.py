"""Tells by a file's content what it holds."""

import re
from collections.abc import Callable
from functools import partial

from gridsettle.model.facts import TABLES
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.columns import table_named
from gridsettle.readers.containers import csv_file, json_file, workbook
from gridsettle.readers.containers.archives import File
from gridsettle.readers.containers.text import rough_text
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.tables import layouts
from gridsettle.readers.tables.mapping import Mappings

TableReader = Callable[[Grid, Context], list[Content]]

_OTHER_FILES = {
    b"%PDF": "a PDF",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"BZh": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x89PNG": "a picture",
    b"SQLite format": "a database",
}
_TAR_MARK = slice(257, 262)


def contents_of(file: File, head: bytes, context: Context, read_table: TableReader) -> list[Content]:
    """Raises NoInput for a file that is none, and Refusal for one that is wrong. `head` is its first bytes."""
    if not head:
        raise NoInput("is empty")
    for mark, kind in _OTHER_FILES.items():
        if head.startswith(mark):
            raise NoInput(f"is {kind}, which is not read")
    if head[_TAR_MARK] == b"ustar":
        raise NoInput("is a tar archive, which is not read")
    # The readers of documents are loaded when one comes, so that a replay of plain tables starts sooner.
    text = rough_text(head).lstrip("\ufeff \t\r\n")
    if re.match(r"UNA\W{3}|UNB\WUNO", text):
        from gridsettle.readers.documents import mscons

        return [mscons.recognise(file, context)]
    if text.startswith("<"):
        from gridsettle.readers.containers import html_table
        from gridsettle.readers.documents import xml_kinds

        if not html_table.is_page(head):
            return [xml_kinds.recognise(file, context)]
        return _tables(html_table.open_grids(file, context), context, read_table)
    return _tables(grids_of(file, head, context), context, read_table)


def grids_of(file: File, head: bytes, context: Context) -> list[Grid]:
    if head.startswith(workbook.MARKS):
        return workbook.open_grids(file, context)
    if keys := layouts.streamed_keys(head):
        from gridsettle.readers.containers import json_stream

        if streamed := json_stream.open_grid(file, head, keys, context, partial(_json_grids, file, head, context)):
            return [streamed]
    if grids := _json_grids(file, head, context):
        return grids
    if head.startswith(b"PAR1"):
        from gridsettle.readers.containers import parquet

        return [parquet.open_grid(file)]
    grid = csv_file.open_grid(file, head, context)
    return [grid] if grid else []


def _json_grids(file: File, head: bytes, context: Context) -> list[Grid]:
    try:
        return json_file.open_grids(file, head, context) or []
    except json_file.Damaged as damage:
        if title := layouts.marked_in(head):
            raise Refusal(f"{file}: {damage}, so it cannot be read as {title}") from None
        raise (Refusal(f"{file}: {damage}") if json_file.names_columns(head, context) else damage) from None


def table_contents(grid: Grid, context: Context, mappings: Mappings) -> list[Content]:
    """By a mapping, or else by its columns. Raises NoInput for a table that is not known."""
    if mapped := mappings.recognise(grid, context):
        return mapped
    if context.headings.is_aside:
        raise _unknown(grid.headings)
    try:
        if content := layouts.recognise(grid, table_named(grid.sheet or "") or table_named(grid.name), context):
            return [content]
        raise _unknown(grid.headings, *mappings.misspelt()[-1:])
    except Refusal:
        if not layouts.result_in(grid) and (mapped := mappings.by_position(grid, context)):
            return mapped
        raise


def _tables(grids: list[Grid], context: Context, read_table: TableReader) -> list[Content]:
    """A sheet with unknown headings is never the reason to refuse a workbook of which another sheet is read."""
    known = [grid for grid in grids if context.headings.likeness(grid.headings)]
    aside = context._replace(headings=context.headings._replace(is_aside=bool(known)))
    contents, unread = [], list[tuple[str, Refusal]]()
    for grid in (*known, *(grid for grid in grids if grid not in known)):
        try:
            contents += read_table(grid, context if grid in known else aside)
        except Refusal as reason:
            if grid in known and not isinstance(reason, NoInput):
                raise
            unread.append((grid.source, reason))
    if len(unread) == len(grids):
        raise unread[0][1] if unread else _unknown([])
    for source, cause in unread:
        context.warn(f"{source}: {cause}" if isinstance(cause, NoInput) else f"{cause}. The sheet is not read")
    return contents


def _unknown(headings: list[str], *advice: str) -> NoInput:
    found = (
        f"; its columns {', '.join(map(quoted, headings[:6]))} need a mapping, which `gridsettle check` drafts"
        if len(headings) > 1
        else ""
    )
    return NoInput(
        f"has no header of {', '.join(TABLES)}, or of an operator's prices{'. '.join([found, *advice])}"
    )
