"""Elia's imbalance prices per quarter-hour, with its headings or with its field names."""

from zoneinfo import ZoneInfo

from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import MINUTE, moment_of
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.context import Context
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.tables.download import ColumnDownload, Layout
from gridsettle.readers.tables.download_columns import Columns, Intervals

ZONE = ZoneInfo("Europe/Brussels")
_TITLE = "Elia's imbalance prices"
_TIME, _RESOLUTION, _QUARTER = "DateTime", "Resolution code", "Quarter hour"
_INPUTS = {
    "system_imbalance_mw": "System imbalance",
    "up_price": "Marginal incremental price",
    "down_price": "Marginal decremental price",
}
_OFFICIAL = {OFFICIAL_SHORT: "Negative imbalance price", OFFICIAL_LONG: "Positive imbalance price"}
_ONE_PRICE, _ALPHA = "Imbalance price", "Alpha"
ONE_PRICE_FROM = moment_of("2024-05-21T22:00:00Z")


def _read(columns: Columns) -> Intervals:
    values = {series: columns.values(column) for series, column in _INPUTS.items()}
    for series, column in _OFFICIAL.items():
        values[series] = columns.values(column if column in columns.cells else _ONE_PRICE)
    start = columns.time(_TIME, ZONE)
    # Until then the formula computes it.
    values["alpha"] = columns.values(_ALPHA).where(start < ONE_PRICE_FROM, None)
    if _RESOLUTION in columns.cells:
        columns.read(_RESOLUTION, _check_resolution)
    else:
        is_minute = columns.values(_QUARTER).given | (start % (15 * MINUTE) != 0)
        columns.read(_TIME, _refuse_minute, is_minute)
    return Intervals("BE", start, 15, values)


def _check_resolution(code: str) -> None:
    if code.upper() != "PT15M":
        raise ValueError(f"{quoted(code)} is not PT15M; only the prices per quarter-hour are settled")


def _refuse_minute(time: str) -> None:
    raise ValueError(f"{quoted(time)} is of the prices per minute; only those per quarter-hour are settled")


def _refuse_old_export(grid: Grid, context: Context) -> Content | None:
    """Elia's former site had other columns. A damaged file is refused for its damage."""
    if not {"execdate", "strquarter", "nrv"} <= set(grid.header):
        return None
    title = "imbalance prices in the layout of Elia's former site"
    try:
        for _ in grid.chunks(grid.header[:1], ()):
            pass
    except Refusal as refusal:
        raise Refusal(f"{refusal}. It is a damaged file of {title}") from None
    raise Refusal(f"{grid.source}: holds {title}; download the dataset ods047, or read these with a mapping")


LAYOUTS = (
    ColumnDownload(
        _TITLE,
        _read,
        told_by=[_INPUTS["up_price"], _INPUTS["down_price"]],
        texts=(_TIME, _RESOLUTION),
        numbers=(*_INPUTS.values(), *_OFFICIAL.values(), _ONE_PRICE, _ALPHA),
        optional=(*_OFFICIAL.values(), _ONE_PRICE, _ALPHA),
        common=(_ALPHA,),
        currency="EUR",
        rules="belgium-2023",
    ),
    # A reply of the API may have only some of the fields.
    ColumnDownload(
        _TITLE,
        _read,
        told_by=[(_TIME, _INPUTS["system_imbalance_mw"], _ONE_PRICE)],
        texts=(_TIME, _RESOLUTION, _QUARTER),
        numbers=(_INPUTS["system_imbalance_mw"], _ONE_PRICE),
        optional=(_RESOLUTION, _QUARTER),
        currency="EUR",
    ),
    Layout("Elia's former site", _refuse_old_export),
)
