"""Tells by its content what holds a statement."""

from pathlib import Path
from typing import TYPE_CHECKING

from gridsettle.model import limits
from gridsettle.model.refusal import Refusal, counted, quoted
from gridsettle.readers.containers import csv_file, json_file, workbook, xml_tree
from gridsettle.readers.containers.archives import File, Unpacker, is_archive
from gridsettle.readers.containers.frames import frame_grid
from gridsettle.readers.containers.text import head_of
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.grid import Grid
from gridsettle.readers.read_options import ReadOptions
from gridsettle.readers.statements.columns import HEADINGS, is_statement
from gridsettle.readers.statements.document import read_document
from gridsettle.readers.statements.lines import Statement
from gridsettle.readers.statements.table import ZoneOf, read_table
from gridsettle.readers.tables.layouts import headings

if TYPE_CHECKING:
    from pandas import DataFrame


def read_statement(given: "Path | DataFrame", options: ReadOptions, zone_of: ZoneOf) -> Statement:
    """Raises Refusal, also for a statement that has no line."""
    statement = (
        _of_file(given, options, zone_of) if isinstance(given, Path) else _of_frame(given, options, zone_of)
    )
    if not statement.lines:
        raise Refusal(f"{statement.source}: states no period")
    return statement


def _of_frame(frame: "DataFrame", options: ReadOptions, zone_of: ZoneOf) -> Statement:
    statement = Statement("statement")
    context = Context(options, headings(HEADINGS), statement.notes.append)
    read_table(frame_grid(statement.source, frame), context, zone_of, statement)
    return statement


def _of_file(file: File, options: ReadOptions, zone_of: ZoneOf) -> Statement:
    unpacker = Unpacker()
    while is_archive(file, head := head_of(file)):
        members = [member for member in unpacker.members(file) if not member.name.startswith(".")]
        if len(members) != 1:
            raise Refusal(f"{file}: holds {counted(len(members), 'file')}; unpack it, and check one at a time")
        file = members[0]
    if not head:
        raise Refusal(f"{file}: is empty")
    statement = Statement(str(file))
    context = Context(options, headings(HEADINGS), statement.notes.append)
    if xml_tree.is_markup(head):
        read_document(head_of(file, limits.DOCUMENT_BYTES + 1), context, statement)
    else:
        for grid in _grids(file, head, context):
            read_table(grid, context, zone_of, statement)
    return statement


def _grids(file: File, head: bytes, context: Context) -> list[Grid]:
    """Where none is a statement, one whose header will be refused with the reason."""
    try:
        if head.startswith(workbook.MARKS):
            grids = workbook.open_grids(file, context)
            grids = [grid for grid in grids if context.headings.likeness(grid.headings)] or grids
        else:
            grids = json_file.open_grids(file, head, context) or list(
                filter(None, [csv_file.open_grid(file, head, context)])
            )
    except NoInput as what:
        raise Refusal(f"{file}: {what}") from None
    if not grids:
        raise Refusal(
            f"{file}: is not an EnergyAccount document, nor CSV or a workbook with a statement's columns"
        )
    statements = list(filter(is_statement, grids))
    if len(statements) > 1:
        context.warn(f"Read as one statement: the sheets {', '.join(quoted(grid.sheet) for grid in statements)}.")
    return statements or grids[:1]
