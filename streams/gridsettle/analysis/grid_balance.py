"""Check that no Wh of a grid area is lost or counted twice, from its records alone."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from gridsettle.model.periods import Span, utc_text
from gridsettle.model.records import Row
from gridsettle.model.units import mwh_text
from gridsettle.rules.area import Area
from gridsettle.settle.grid_losses import Grid
from gridsettle.settle.volumes import Inputs


def grid_balances(
    area: Area, span: Span, inputs: Inputs, grid_areas: Iterable[Row], suppliers: Iterable[Row]
) -> Iterator[tuple[str, dict[str, str], dict[str, str]]]:
    """For each record of a grid area: its name, what the records say, and what its net import asks for.

    The BRPs' consumption less production is the net import, but for a loss that nobody bears. The inputs only
    say where somebody does.
    """
    taken: Counter[tuple[int, str]] = Counter()
    for _, start, name, _, _, production, consumption in suppliers:
        taken[start, name] += consumption - production
    borne = _with_a_bearer(area, span, inputs)
    for _, start, name, production, consumption, net_import, loss, _ in grid_areas:
        unborne = 0 if (start, name) in borne else loss
        found = {"loss_mwh": loss, "taken_by_brps_mwh": taken[start, name]}
        right = {"loss_mwh": net_import + production - consumption, "taken_by_brps_mwh": net_import - unborne}
        yield f"{utc_text(start)}/{name}", _in_mwh(found), _in_mwh(right)


def _with_a_bearer(area: Area, span: Span, inputs: Inputs) -> set[tuple[int, str]]:
    if not (grid := Grid.of(area, span, inputs.holders, inputs.metered, inputs.steps)):
        return set()
    starts = area.calendar.starts(span).tolist()
    return {(starts[period], grid.holders[n].grid_area) for period, n in np.argwhere(grid.takes[1]).tolist()}


def _in_mwh(wh: dict[str, int]) -> dict[str, str]:
    return {name: mwh_text(each) for name, each in wh.items()}
