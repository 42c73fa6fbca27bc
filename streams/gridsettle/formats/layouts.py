"""What the columns of a grid can mean. An operator's table is one more module, listed here."""

from gridsettle.formats import energinet, folder, tables
from gridsettle.formats.grid import Content, Grid

# The market folder's tables come last, because they also claim a file by its name.
_LAYOUTS = (energinet.recognise, folder.recognise)

# By these a header is told from the titles above it.
HEADINGS = tables.KNOWN | energinet.HEADINGS


def recognise(grid: Grid, named: str | None) -> Content | None:
    """`named` is the table that the file's name suggests. Raises Refusal for a header that is nearly right."""
    return next(filter(None, (layout(grid, named) for layout in _LAYOUTS)), None)
