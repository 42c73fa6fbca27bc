"""What the columns of a grid can mean. An operator's table is one more layout, listed here."""

from gridsettle.formats.operators import elia, energinet, mavir, nordpool, tennet
from gridsettle.model.records import KINDS
from gridsettle.readers import columns
from gridsettle.readers.context import Guide, NoInput
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.tables import entsoe_export, own_tables

_PUBLICATIONS = (
    energinet.IMBALANCE_PRICES,
    energinet.HOURLY_BALANCING,
    energinet.HOURLY_SPOT_PRICES,
    energinet.DAY_AHEAD_PRICES,
    elia.IMBALANCE_PRICES,
    tennet.SETTLEMENT_PRICES,
    tennet.MID_PRICES,
    tennet.BALANCE_DELTA,
    mavir.NEGATIVE,
    mavir.POSITIVE,
)
# The market folder's tables come last, because they also claim a file by its name.
_LAYOUTS = (
    *(publication.recognise for publication in _PUBLICATIONS),
    entsoe_export.recognise,
    nordpool.recognise,
    elia.refuse_old_export,
    own_tables.recognise,
)

# By these a header is told from the titles above it.
HEADINGS = columns.KNOWN.union(*(publication.headings for publication in _PUBLICATIONS))


def heads_times(name: str) -> bool:
    """Whether a column of this name holds the times of a table whose other headings cannot be known."""
    return name in columns.TIME_HEADINGS or entsoe_export.heads_times(name) or nordpool.heads_times(name)


def recognise(grid: Grid, named: str | None, guide: Guide) -> Content | None:
    """`named` is the table that the file's name suggests. Raises Refusal for a header that is nearly right."""
    for kind in KINDS:
        if grid.header[: len(kind.columns)] == [column.name for column in kind.columns]:
            raise NoInput(f"is a result of gridsettle's: {kind.name}")
    return next(filter(None, (layout(grid, named, guide) for layout in _LAYOUTS)), None)
