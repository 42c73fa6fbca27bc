"""Headings that are the intervals of a day, such as `00:00-00:15` or `00:15`."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

DAY_MINUTES = 24 * 60

_TIME = r"(\d\d?)[ab]?(?:[:.h](\d\d)(?::\d\d)?|h)?"
# What follows may be a unit, or a mark on the hour that autumn repeats.
_HEADING = re.compile(rf"{_TIME}(?: ?(?:-|\u2013|to|bis|_| ) ?{_TIME})?(?:\.1| ?[^\d:]{{1,12}})?", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d]{0,10} ?)0*(\d{1,3})")
_STEPS = (5, 10, 15, 20, 30, 60)


class Intervals(NamedTuple):
    """`starts` gives for a column's index the minute of the day that its heading names.

    It is None where only the order of the columns tells: past 24:00, and under numbers.
    """

    minutes: int
    starts: dict[int, int | None]


def intervals_in(headings: Sequence[str], stamps_end: bool = False) -> Intervals | None:
    """None unless the headings cover a day evenly, but for an hour that the clocks skip or repeat."""
    found = {n: match for n, text in enumerate(headings) if (match := _HEADING.fullmatch(text.strip()))}
    found = {n: match for n, match in found.items() if match[2] or match[3] or "h" in match[0].lower()}
    if len(found) < 23:
        return None
    times = [int(match[1]) * 60 + int(match[2] or 0) for match in found.values()]
    ((step, _),) = Counter(b - a for a, b in pairwise([*sorted(set(times)), 0])).most_common(1)
    if step not in _STEPS:
        return None
    if not any(match[3] for match in found.values()) and (times[0] == step or stamps_end):
        times = [(time or DAY_MINUTES) - step for time in times]
    absent = set(range(0, DAY_MINUTES, step)).difference(times)
    if times[0] or any(time % step for time in times) or any(not 60 <= time < 240 for time in absent):
        return None
    if len(absent) not in (0, 60 // step) or len(times) > (DAY_MINUTES + 60) // step:
        return None
    starts = {n: time if time < DAY_MINUTES else None for n, time in zip(found, times, strict=True)}
    for n in range(max(found) + 1, len(headings)):
        if headings[n] or len(starts) == (DAY_MINUTES + 60) // step:
            break
        starts[n] = None
    return Intervals(step, starts)


def numbered_intervals(headings: Sequence[str]) -> Intervals | None:
    """As `1` to `96`, or `H1` to `H25`. Meters may be named so too, so it takes a mapping to say which."""
    found = {n: int(match[2]) for n, text in enumerate(headings) if (match := _NUMBERED.fullmatch(text.strip()))}
    if list(found.values()) != list(range(1, len(found) + 1)):
        return None
    step = next((step for step in _STEPS if len(found) * step - DAY_MINUTES in (-60, 0, 60)), None)
    return Intervals(step, dict.fromkeys(found)) if step else None
