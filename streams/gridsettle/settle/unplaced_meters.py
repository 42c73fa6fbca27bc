"""Meters that name no grid area, in an area with a loss to bear. That is allowed, but easily a mistake."""

from collections.abc import Sequence

import numpy as np

from gridsettle.model.fields import BEARERS, EXCHANGE
from gridsettle.model.periods import Span
from gridsettle.model.refusal import quoted
from gridsettle.rules.area import Area
from gridsettle.settle.metering import Metered
from gridsettle.settle.period_table import PeriodTable
from gridsettle.settle.register import NOBODY, Holder, Steps

BILLED_TWICE = "If it lies in one, its energy is billed a second time, as a loss"


def is_unplaced(holder: Holder) -> bool:
    return holder.kind != EXCHANGE and not holder.ends and not holder.grid_area


def unplaced_warning(area: Area, span: Span, holders: Sequence[Holder], steps: Steps) -> str:
    """Empty unless such a meter and a bearer are valid in one period."""
    own = [(number, each) for number, each in enumerate(holders) if each.area == area.name]
    bearers = [number for number, each in own if each.kind in BEARERS]
    if not bearers or not (unplaced := [number for number, each in own if is_unplaced(each)]):
        return ""
    column_of = np.full(len(holders), NOBODY)
    column_of[bearers], column_of[unplaced] = len(unplaced), np.arange(len(unplaced))
    table = PeriodTable(span, area.calendar, len(unplaced) + 1)
    valid = table.of_meters(Metered.joined([]), steps, column_of).valid > 0
    brps = [holders[unplaced[column]].brp for column in np.flatnonzero(valid[valid[:, -1], :-1].any(axis=0))]
    if not brps:
        return ""
    return (
        f"a meter of {quoted(min(brps))} names no grid area, though {area.name} has a loss to bear. {BILLED_TWICE}"
    )
