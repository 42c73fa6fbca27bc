"""Results as pandas frames, with exact Decimals for figures, and times in UTC."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame


def frame_of(
    columns: Sequence[str], records: Iterable[Mapping[str, Any]], figures: Collection[str] = ()
) -> "DataFrame":
    """Of records as the commands' JSON has them. A figure that is not known is None."""
    import pandas as pd

    rows = list(records)
    frame = pd.DataFrame()
    for name in columns:
        cells = [row[name] for row in rows]
        if name in figures:
            frame[name] = pd.Series(list(map(decimal_of, cells)), dtype=object)
        elif name in ("start", "end"):
            frame[name] = pd.to_datetime(pd.Series(cells, dtype=object), utc=True).dt.as_unit("ns")
        else:
            frame[name] = pd.Series(cells)
    return frame


def decimal_of(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)
