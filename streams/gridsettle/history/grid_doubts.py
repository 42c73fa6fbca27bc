"""Meter rows that are sound one by one, but together would give a grid area the wrong loss, or none."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from gridsettle.history.meters import Meters
from gridsettle.model.fields import BEARERS, EXCHANGE
from gridsettle.model.refusal import counted, quoted
from gridsettle.readers.checks.origins import Origins
from gridsettle.settle.register import Holder, Register
from gridsettle.settle.unplaced_meters import cause, unplaced


def grid_doubts(meters: Meters, origins: Origins, register: Register, holders: Sequence[Holder]) -> Iterator[str]:
    def where(test: Callable[[Holder], object]) -> Register:
        return register.take(np.array([bool(test(each)) for each in holders], bool)[register.holder])

    def row(some: Register, index: int) -> str:
        meter = int(some.meter[index])
        return f"{origins.place(meters.origin_of(meter, int(some.holder[index])))}: {quoted(meters.names[meter])}"

    if not any(each.kind in (EXCHANGE, *BEARERS) for each in holders):
        return
    bearers, rivals = where(lambda each: each.kind in BEARERS), defaultdict(list)
    for index in np.argsort(bearers.since, kind="stable").tolist():
        holder = holders[bearers.holder[index]]
        rivals[holder.grid_area, holder.kind].append(index)
    for (grid_area, kind), indexes in rivals.items():
        for first, second in (
            pair for pair in pairwise(indexes) if bearers.since[pair[1]] < bearers.until[pair[0]]
        ):
            yield (
                f"{row(bearers, second)} is a second {kind} meter of the grid area {quoted(grid_area)}, beside "
                f"{row(bearers, first)}. Periods wait while both are valid"
            )

    known = {each.grid_area for each in holders}
    if len(
        (astray := where(lambda each: each.kind == EXCHANGE and each.ends and known.isdisjoint(each.ends))).meter
    ):
        yield f"{row(astray, 0)}{_and_more(astray)} counts for nothing, since no meter lies at either of its ends"

    standing = [holders[number] for number in np.flatnonzero(np.bincount(register.holder)).tolist()]
    for area in sorted({holders[holder].area for holder in bearers.holder.tolist()}):
        own = bearers.take(np.array([each.area == area for each in holders])[bearers.holder])
        for doubted in unplaced(standing, area):
            some = where(set(doubted).__contains__)
            some = some.take((some.until > own.since.min()) & (some.since < own.until.max()))
            if len(some.meter):
                yield f"{row(some, 0)}{_and_more(some)} {cause(holders[some.holder[0]])}"


def _and_more(rows: Register) -> str:
    more = len(np.unique(rows.meter)) - 1
    return f", like {counted(more, 'other meter')}," * bool(more)
