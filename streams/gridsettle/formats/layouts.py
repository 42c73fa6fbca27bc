"""What the columns of a grid can mean. An operator's table is one more publication, listed here."""

from gridsettle.formats import folder, tables
from gridsettle.formats.grid import Content, Grid
from gridsettle.formats.operators import elia, energinet, mavir, tennet

_PUBLICATIONS = (
    energinet.IMBALANCE_PRICES,
    elia.IMBALANCE_PRICES,
    tennet.SETTLEMENT_PRICES,
    tennet.MID_PRICES,
    tennet.BALANCE_DELTA,
    mavir.NEGATIVE,
    mavir.POSITIVE,
)
# The market folder's tables come last, because they also claim a file by its name.
_LAYOUTS = (*(publication.recognise for publication in _PUBLICATIONS), folder.recognise)

# By these a header is told from the titles above it.
HEADINGS = tables.KNOWN.union(*(publication.headings for publication in _PUBLICATIONS))


def recognise(grid: Grid, named: str | None) -> Content | None:
    """`named` is the table that the file's name suggests. Raises Refusal for a header that is nearly right."""
    return next(filter(None, (layout(grid, named) for layout in _LAYOUTS)), None)
