"""A table in HTML, which some sites send under the name of a workbook."""

import re

from lxml import etree

from gridsettle.readers.containers.archives import File
from gridsettle.readers.containers.text import whole
from gridsettle.readers.containers.workbook import Page, grids_of
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.grid import Grid

_MARK = re.compile(rb"<(!doctype html|html|table)\b", re.IGNORECASE)


def is_page(head: bytes) -> bool:
    return _MARK.search(head[:256]) is not None


def open_grids(file: File, context: Context) -> list[Grid]:
    """Only under a workbook's name: a report that shows a table is not that table."""
    data = whole(file) if file.name.lower().endswith(".xls") else b""
    if not data.lower().count(b"<table") or data.lower().count(b"<table") != data.lower().count(b"</table>"):
        raise NoInput("is a web page, perhaps an error that was saved in place of the data")
    try:
        text = data.decode(context.options.encoding or "utf-8")
    except UnicodeError:
        text = data.decode("cp1252", errors="replace")
    root = etree.fromstring(text.encode(), etree.HTMLParser(encoding="utf-8", no_network=True))
    pages: dict[str, Page] = {}
    for number, table in enumerate(root.iter("table"), 1):
        rows = [["".join(map(str, cell.itertext())) for cell in row.iter("td", "th")] for row in table.iter("tr")]
        width = max(map(len, rows), default=0)
        pages[f"table {number}"] = [row + [""] * (width - len(row)) for row in rows]
    return grids_of(pages, file, context)
