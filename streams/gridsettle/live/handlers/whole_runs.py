"""Sum the runs that need none of Metering's work on each value, which most do not, a run at a time."""

import numpy as np

from gridsettle.model.consecutive_readings import ABSENT, Runs
from gridsettle.model.periods import Span
from gridsettle.model.units import Flags, Ints, sum_by
from gridsettle.model.values import changes
from gridsettle.settle.holder_table import HolderTable
from gridsettle.settle.metering import Metered
from gridsettle.settle.register import NOBODY, Register
from gridsettle.settle.split import slots


def whole_run_sums(
    new: Runs, stored: Runs, register: Register, table: HolderTable, day: Span, meters: int
) -> tuple[Flags, Metered]:
    """Which of so many meters have only whole runs among the day's `new` ones, and what those add to the sums.

    A whole run has a value for each of its periods, and one plain holder all day. It overlaps no other run,
    unless that is another version of just the same periods.
    """
    holder, seconds = _steady(register, table, day, meters)
    whole = holder != NOBODY
    whole[new.key[(new.seconds != seconds[new.key]) | (new.start % new.seconds != 0)]] = False
    if new.wh.min(initial=0) == ABSENT:
        whole[np.repeat(new.key, new.length)[new.packed().wh == ABSENT]] = False
    tangled, standing, ousted = _contest(new, stored)
    whole[tangled] = False
    gained, lost = (
        _summed(runs.take(whole[runs.key]), holder) for runs in (new.take(standing), stored.take(ousted))
    )
    return whole, Metered.joined([gained, lost.negated()])


def _steady(register: Register, table: HolderTable, day: Span, meters: int) -> tuple[Ints, Ints]:
    """By meter: its plain holder throughout the day or else NOBODY, and the one length of its periods."""
    lengths = [
        each.seconds_at(day.start) if len(each.minutes_in(day)) == 1 and each.whole(day) == day else 0
        for each in table.calendars
    ]
    plain = ~table.bears
    for mirror in table.mirrors:
        plain[np.flatnonzero(mirror.holder != NOBODY)] = False
    rows = register.take((register.since <= day.start) & (register.until >= day.end) & plain[register.holder])
    holder, seconds = np.full(meters, NOBODY), np.zeros(meters, np.int64)
    holder[rows.meter], seconds[rows.meter] = rows.holder, np.array(lengths)[table.calendar_of[rows.holder]]
    return holder, seconds


def _contest(new: Runs, stored: Runs) -> tuple[Ints, Ints, Ints]:
    """The meters whose runs are tangled. For the rest: the new runs that stand, and the stored ones they oust."""
    key, start, seconds, length, version = map(np.concatenate, zip(new[:5], stored[:5], strict=True))
    order = np.lexsort((version, slots(key, start)))
    key, start, seconds, length, version = (column[order] for column in (key, start, seconds, length, version))
    opens = changes(key, start, seconds, length)
    # In this order any overlap shows between neighbours.
    overlaps = (key[1:] == key[:-1]) & (start[1:] < (start + seconds * length)[:-1])
    tangled = key[1:][overlaps & (opens[1:] | (version[1:] == version[:-1]))]

    is_new, group = order < len(new.key), np.cumsum(opens) - 1
    highest = np.flatnonzero(np.roll(opens, -1))
    earlier = np.flatnonzero(~is_new & is_new[highest][group])
    ousted = earlier[np.roll(changes(group[earlier]), -1)]
    return tangled, order[highest[is_new[highest]]], order[ousted] - len(new.key)


def _summed(runs: Runs, holder_of: Ints) -> Metered:
    lengths = np.flatnonzero(np.bincount(runs.seconds)).tolist()
    return Metered.joined([_summed_by(each, runs.take(runs.seconds == each), holder_of) for each in lengths])


def _summed_by(seconds: int, runs: Runs, holder_of: Ints) -> Metered:
    holders, row = np.unique(holder_of[runs.key], return_inverse=True)
    since = int(runs.start.min())
    periods = (int(runs.end.max()) - since) // seconds
    first, size = row * periods + (runs.start - since) // seconds, len(holders) * periods

    def covering(which: Flags | slice) -> Ints:
        opened, closed = (np.bincount(at[which], minlength=size + 1) for at in (first, first + runs.length))
        return np.cumsum(opened - closed)

    wh = sum_by(runs._replace(first=first).positions(), runs.packed().wh, size)
    meters, estimated = covering(slice(None)), covering(runs.estimated != 0)
    read = np.flatnonzero(meters)
    start = since + read % periods * seconds
    return Metered(holders[read // periods], start, wh[read], meters[read], estimated[read], np.zeros_like(read))
