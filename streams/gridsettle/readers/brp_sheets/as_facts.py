"""Parks as the meters, readings and schedules of their BRPs."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.periods import MINUTE, utc_text
from gridsettle.model.units import Ints
from gridsettle.readers.brp_sheets.parks import Park
from gridsettle.readers.brp_sheets.roles import METERED
from gridsettle.readers.grid import Content
from gridsettle.readers.read_options import NO_OPTIONS
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sources import Input
from gridsettle.rules.area import Area
from gridsettle.settle.split import lengths_of


def as_inputs(parks: Sequence[Park], area: Area, brp: str | None = None) -> list[Input]:
    """Meters first. Each park is a BRP of its own, unless all are this one's."""
    sheets = [sheet for n, park in enumerate(parks, 1) for sheet in _sheets(park, str(n), area, brp or park.name)]
    return [_input(sheet) for sheet in sorted(sheets, key=lambda sheet: sheet.table != "meters")]


def _input(sheet: Sheet) -> Input:
    return Input(sheet.source, Content(sheet.table, "A BRP's sheet", lambda: iter([(sheet, 0)])), 0, NO_OPTIONS)


def _sheets(park: Park, number: str, area: Area, brp: str) -> Iterator[Sheet]:
    source = park.columns[0].layout.source

    def sheet(table: str, wh: Ints | None, **texts: str) -> Sheet:
        size = 1 if wh is None else len(wh)
        cells = {name: pa.repeat(arrays.from_texts([text])[0], size) for name, text in texts.items()}
        if wh is None:
            return Sheet(table, pa.table(cells), source, lambda _: source)
        cells["start"] = arrays.from_numpy(park.starts).view(pa.timestamp("s", "UTC"))
        cells |= {
            "minutes": arrays.from_numpy(lengths_of(park.starts, area.calendar) // MINUTE),
            "wh": arrays.from_numpy(wh),
        }
        return Sheet(table, pa.table(cells), source, lambda row: f"{source}, {utc_text(int(park.starts[row]))}")

    owner = {"area": area.name, "brp": brp}
    valid = {"valid_from": utc_text(park.span.start), "valid_to": utc_text(park.span.end)}
    for role, wh in park.wh.items():
        if role in METERED:
            yield sheet("meters", None, meter=f"{role} {number}", kind=METERED[role], **owner, **valid)
        if not len(wh):
            continue
        if role in METERED:
            yield sheet("readings", wh, meter=f"{role} {number}")
        else:
            yield sheet(
                "schedules", wh if role == "bought" else -wh, kind="trade", series=f"{role} {number}", **owner
            )
    if len(park.starts) and (plan := planned(park)):
        wh = np.sum([park.wh[role] * sign for role, sign in plan.items()], axis=0)
        yield sheet("schedules", wh, kind="production_plan", series=number, **owner)


def planned(park: Park) -> dict[str, int]:
    """The trades that stand for its production plan, with their signs. Only rules with two portfolios ask."""
    if "produced" not in park.wh:
        return {}
    signs = {"sold": 1} if "consumed" in park.wh else {"sold": 1, "bought": -1}
    return {role: sign for role, sign in signs.items() if role in park.wh}
