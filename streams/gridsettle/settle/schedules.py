"""Which schedules count: gate closure, versions, and the matching of trades."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridsettle.model.facts import Schedule
from gridsettle.model.periods import LATEST, MINUTE, Span, utc_text
from gridsettle.model.units import Flags, Ints, sum_by
from gridsettle.model.values import Values
from gridsettle.rules.area import Area, Terms
from gridsettle.settle.split import by_period, slots, split
from gridsettle.settle.versions import Contest


class ScheduleKey(NamedTuple):
    brp: str
    kind: str
    counterparty: str
    series: str


class Positions(NamedTuple):
    """Energy that a BRP scheduled for a period. Rows add up."""

    brp: Ints
    start: Ints
    wh: Ints


class Schedules(NamedTuple):
    """One area's schedules in all their versions. A value's key indexes `keys`; its origin, `submitted_at`."""

    keys: Sequence[ScheduleKey]
    values: Values
    submitted_at: Ints

    @classmethod
    def of(cls, facts: Sequence[Schedule]) -> "Schedules":
        keys: dict[ScheduleKey, int] = {}
        rows = [
            (keys.setdefault(ScheduleKey(*fact[1:5]), len(keys)), *fact[5:8], fact.version, fact.withdrawn, origin)
            for origin, fact in enumerate(facts)
        ]
        return cls(list(keys), Values.of(rows), np.array([fact.submitted_at for fact in facts], np.int64))

    def contest(self, area: Area, span: Span) -> tuple[Contest, Values]:
        """The pieces that were submitted in time, and those that came after their period's gate."""
        pieces = split(self.values, area.calendar, span)
        period = area.calendar.start_of(pieces.start)
        late = self.submitted_at[pieces.origin] > period - _per_period(area, period, _gate_seconds)
        return Contest(pieces.take(~late), area.calendar), pieces.take(late)

    def parties(self) -> set[str]:
        return {name for key in self.keys for name in (key.brp, key.counterparty) if name}

    def positions(self, area: Area, span: Span, brps: dict[str, int]) -> tuple[Positions, Positions]:
        """The trades, positive when bought, and the production plans."""
        standing = self.contest(area, span)[0].standing()
        rows = by_period(standing.take(standing.marked == 0), area.calendar)
        described = [(brps[key.brp], brps.get(key.counterparty, -1), key.kind == "trade") for key in self.keys]
        brp, counterparty, is_trade = np.array(described, np.int64).reshape(-1, 3).T[:, rows.key]
        matches = _per_period(area, rows.start, lambda terms: terms.parameters["match_trades"])
        to_match = (is_trade & matches & (counterparty >= 0)) != 0

        def chosen(which: Flags) -> Positions:
            return Positions(brp[which], rows.start[which], rows.value[which])

        matched = _matched(chosen(to_match), counterparty[to_match], len(brps))
        trades = map(np.concatenate, zip(chosen((is_trade != 0) & ~to_match), matched, strict=True))
        return Positions(*trades), chosen(is_trade == 0)


def lateness(area: Area, submitted_at: int, start: int) -> str:
    """Why a piece that `contest` gave as late does not count."""
    period = area.calendar.start_of(start)
    gate = period - _gate_seconds(area.terms_at(period))
    return (
        f"submitted_at: {utc_text(submitted_at)} is after the gate closure at {utc_text(gate)} "
        f"for the period {utc_text(period)}"
    )


def is_lateness(reason: str) -> bool:
    return re.match(r"submitted_at: \S+ is after the gate closure", reason) is not None


def _gate_seconds(terms: Terms) -> int:
    minutes = terms.parameters.get("gate_closure_minutes")
    return -LATEST if minutes is None else minutes * MINUTE


def _per_period(area: Area, starts: Ints, setting: Callable[[Terms], int]) -> Ints:
    return np.array([setting(terms) for terms in area.timeline], np.int64)[area.terms_index(starts)]


def _matched(reports: Positions, counterparty: Ints, brp_count: int) -> Positions:
    """Opposite sides: the lower volume holds for both. The same side: 0. A lone report holds for both."""
    pairs, index = np.unique(slots(reports.brp * brp_count + counterparty, reports.start), return_inverse=True)
    own = sum_by(index, reports.wh, len(pairs))
    (brp, other), start = np.divmod(pairs >> 32, max(brp_count, 1)), pairs & 0xFFFF_FFFF
    mirror = slots(other * brp_count + brp, start)
    answer = np.minimum(np.searchsorted(pairs, mirror), len(pairs) - 1)
    lone, theirs = pairs[answer] != mirror, own[answer]
    agreed = np.where(np.sign(own) == -np.sign(theirs), np.sign(own) * np.minimum(abs(own), abs(theirs)), 0)
    return Positions(
        np.concatenate([brp, other[lone]]),
        np.concatenate([start, start[lone]]),
        np.concatenate([np.where(lone, own, agreed), -own[lone]]),
    )
