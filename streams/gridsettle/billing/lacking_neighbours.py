"""Which of a coupled area's items hold up this one."""

from gridsettle.live.settling import shared_series
from gridsettle.model.lacks import Lack
from gridsettle.rules.area import Area
from gridsettle.settle.coupling import Groups
from gridsettle.store import periods
from gridsettle.store.sql import Transaction

_PERIODS_AT_ONCE = 500
# Behind an item of any other kind there may be a price_group, unless it is known to be about another table.
_HIDE_NO_GROUP = ("unpriced", "readings", "strays", "restatement")


def holds_up(tx: Transaction, area: Area, neighbour: str, lack: Lack, now: int) -> bool:
    """It does unless a bottleneck is known to part the two areas for all of the item's time."""
    if lack.kind not in _HIDE_NO_GROUP and lack.table in ("", "market_data"):
        return True
    span = area.calendar.touched(periods.ended(tx, area, lack.span, now))
    for part in area.calendar.cut(span, _PERIODS_AT_ONCE):
        groups = Groups(area, part, {name: shared_series(tx, name, part) for name in (area.name, neighbour)})
        if any(groups.may_join(neighbour, start) for start in area.calendar.starts(part).tolist()):
            return True
    return False
