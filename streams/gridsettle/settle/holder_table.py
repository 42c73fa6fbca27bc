"""What summing needs to know of each holder: its calendar, and the others on which an exchange is summed too.

An exchange counts for both its ends, and an end may lie in an area whose periods have another length. For such an
area it is summed once more, as a mirror, wherever the two lengths differ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsettle.model.calendar import Calendar
from gridsettle.model.fields import BEARERS, EXCHANGE
from gridsettle.model.units import Flags, Ints
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.register import NOBODY, Holder

MIRROR = "mirrored exchange"

_WITHOUT_AN_AREA = Calendar.of(15)


class Mirror(NamedTuple):
    """For one area, of the exchanges that are `listed_on` one calendar: by holder its mirror, or NOBODY."""

    listed_on: Calendar
    calendar: Calendar
    holder: Ints


class HolderTable(NamedTuple):
    """The market's distinct calendars, the finest first, and for each holder the index of its own."""

    calendars: Sequence[Calendar]
    calendar_of: Ints
    bears: Flags
    mirrors: Sequence[Mirror]

    @classmethod
    def of(cls, market: Market, holders: dict[Holder, int]) -> "HolderTable":
        """`holders` gains the mirrors that it lacks."""
        calendars = sorted({area.calendar for area in market.areas.values()}) or [_WITHOUT_AN_AREA]
        index = {name: calendars.index(area.calendar) for name, area in market.areas.items()}
        mirrors = [
            Mirror(listed_on, area.calendar, _mirrors_in(area, listed_on, market, holders))
            for area in market.areas.values()
            for listed_on in calendars
            if listed_on != area.calendar
        ]
        calendar_of = np.array([index.get(holder.area, 0) for holder in holders], np.int64)
        bears = np.array([holder.kind in BEARERS for holder in holders], bool)
        return cls(calendars, calendar_of, bears, [each for each in mirrors if (each.holder != NOBODY).any()])


def _mirrors_in(area: Area, listed_on: Calendar, market: Market, holders: dict[Holder, int]) -> Ints:
    numbers = [
        holders.setdefault(holder._replace(area=area.name, kind=MIRROR), len(holders))
        if holder.kind == EXCHANGE and holder.ends and market.areas[holder.area].calendar == listed_on
        else NOBODY
        for holder in list(holders)
    ]
    return np.array(numbers, np.int64)


def sums_felt_in(area: Area, market: Market, holders: Sequence[Holder], holder: Ints, start: Ints) -> Flags:
    """Of rows of sums: the area's own, and other areas' exchanges in periods of the same length."""
    felt: Flags = np.array([each.area == area.name for each in holders], bool)[holder]
    for name in {each.area for each in holders if each.kind == EXCHANGE} - {area.name}:
        theirs = np.array([each.kind == EXCHANGE and each.area == name for each in holders])
        rows = np.flatnonzero(theirs[holder])
        felt[rows] = market.areas[name].calendar.seconds_at(start[rows]) == area.calendar.seconds_at(start[rows])
    return felt


def steps_felt_in(area: Area, holders: Sequence[Holder]) -> Flags:
    """By holder: the area's own, all exchanges, and whatever names one of the area's grid areas."""
    own = {each.grid_area for each in holders if each.area == area.name} - {""}
    return np.array(
        [each.area == area.name or each.kind == EXCHANGE or each.grid_area in own for each in holders], bool
    )
