"""Split a BRP's result among the members of its group, or its suppliers, and show what netting saved each.

A member's imbalance is that of its meters and of the schedules whose `series` is its name. All else is the
BRP's own, under the name "". Each is settled at the price that the group got, so the parts make the whole.
Suppliers are split in the same way.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Literal

import numpy as np

from gridsettle.analysis.basis import Basis, all_inputs
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import Span
from gridsettle.model.records import SETTLEMENTS, rows_of
from gridsettle.model.units import apportion, money_text, mwh_text, sum_by
from gridsettle.model.values import Values, constant
from gridsettle.rules.area import Area
from gridsettle.settle.amounts import cents_of
from gridsettle.settle.figures import settle
from gridsettle.settle.schedules import Positions, ScheduleKey, Schedules
from gridsettle.settle.split import lengths_of, slots
from gridsettle.settle.volumes import Inputs

# No id holds a control character, so these names are no BRP's.
_MEMBER = "\0"
_COLUMNS = ["start", "brp", "portfolio", "imbalance_wh", "price_micros", "amount_cents", "fees_cents"]

# The field of a meter row that tells the parts apart.
Among = Literal["member", "supplier"]


@dataclass
class Split:
    """By member. `worth` is imbalance times the group's price, unrounded; `alone` is with nobody to net with."""

    among: Among
    amount_cents: int = 0
    fees_cents: int = 0
    waiting: int = 0
    imbalance_wh: Counter[str] = field(default_factory=Counter)
    deviation_wh: Counter[str] = field(default_factory=Counter)
    worth: Counter[str] = field(default_factory=Counter)
    amount_alone: Counter[str] = field(default_factory=Counter)
    fees_alone: Counter[str] = field(default_factory=Counter)

    def records(self) -> list[dict[str, str]]:
        if not (members := sorted(self.imbalance_wh)):
            return []
        amounts = [cents_of(self.worth[member]) for member in members]
        # What is left is the records' own rounding, and the surcharge of a rule with bands.
        rests = _shared(self.amount_cents - sum(amounts), members, self.deviation_wh)
        fees = _shared(self.fees_cents, members, self.fees_alone)
        results = zip(members, map(sum, zip(amounts, rests, strict=True)), fees, strict=True)
        return [self._record(*result) for result in results]

    def _record(self, member: str, amount: int, fees: int) -> dict[str, str]:
        alone = self.amount_alone[member] - self.fees_alone[member]
        money = {
            "amount": amount,
            "fees": fees,
            "result": amount - fees,
            "alone": alone,
            "saved": amount - fees - alone,
        }
        volume = {self.among: member, "imbalance_mwh": mwh_text(self.imbalance_wh[member])}
        return volume | {name: money_text(cents) for name, cents in money.items()}


def split_result(basis: Basis, area: Area, brp: str, among: Among) -> Split:
    """For members, the basis must tell them apart."""
    split = Split(among)
    for part, inputs in all_inputs(basis, area):
        figures = settle(area, part, inputs)
        split.waiting += len(figures.waiting)
        prices = {}
        for start, party, portfolio, _, price, amount, fees in rows_of(
            figures.tables[SETTLEMENTS].select(_COLUMNS)
        ):
            if party == brp:
                prices[start, portfolio] = price
                split.amount_cents += amount
                split.fees_cents += fees
        apart = settle(area, part, _as_parties(area, part, inputs, brp, among)).tables[SETTLEMENTS]
        for start, party, portfolio, wh, _, amount, fees in rows_of(apart.select(_COLUMNS)):
            if party.startswith(_MEMBER) and (start, portfolio) in prices:
                member = party.removeprefix(_MEMBER)
                split.imbalance_wh[member] += wh
                split.deviation_wh[member] += abs(wh)
                split.worth[member] += wh * prices[start, portfolio]
                split.amount_alone[member] += amount
                split.fees_alone[member] += fees
    return split


def _shared(cents: int, members: list[str], weights: Mapping[str, int]) -> list[int]:
    sizes = [abs(weights[member]) for member in members]
    return apportion(cents, sizes if any(sizes) else [1] * len(members))


def _as_parties(area: Area, span: Span, inputs: Inputs, brp: str, among: Among) -> Inputs:
    """The same market, had each member of the group been a BRP."""
    name_of = attrgetter(among)
    members = {name_of(holder) for holder in inputs.holders if holder[:2] == (area.name, brp)} - {""}
    parties = [_MEMBER, *(_MEMBER + member for member in sorted(members))]
    keys = [ScheduleKey(party, kind, "", "") for kind in ("trade", "production_plan") for party in parties]
    positions = _positions(area, span, inputs.schedules, brp, parties)
    values = Values.joined([_values(rows, n * len(parties), area.calendar) for n, rows in enumerate(positions)])
    return replace(
        inputs,
        holders=[
            each._replace(brp=_MEMBER + name_of(each)) if each.brp == brp else each for each in inputs.holders
        ],
        schedules=Schedules(keys, values, np.zeros(1, np.int64)),
        activations=[each._replace(brp=_MEMBER) if each.brp == brp else each for each in inputs.activations],
    )


def _positions(area: Area, span: Span, schedules: Schedules, brp: str, parties: list[str]) -> Iterator[Positions]:
    """The trades, then the plans, by party. The BRP's own are the group's, after matching, less the members'."""
    numbers = {name: n for n, name in enumerate(sorted(schedules.parties() | {brp}))}
    number = {party: n for n, party in enumerate(parties)}
    own = [key._replace(brp=_MEMBER + key.series, counterparty="") for key in schedules.keys]
    named = [key.brp == brp and key.series != "" and _MEMBER + key.series in number for key in schedules.keys]
    keys = [key if is_named else key._replace(brp=_MEMBER) for key, is_named in zip(own, named, strict=True)]
    theirs = schedules._replace(
        keys=keys, values=schedules.values.take(np.array(named, bool)[schedules.values.key])
    )
    for group, members in zip(
        schedules.positions(area, span, numbers), theirs.positions(area, span, number), strict=True
    ):
        whole = group.brp == numbers[brp]
        start = np.concatenate([members.start, members.start, group.start[whole]])
        party = np.concatenate([members.brp, np.zeros(len(start) - len(members.brp), np.int64)])
        yield Positions(party, start, np.concatenate([members.wh, -members.wh, group.wh[whole]]))


def _values(rows: Positions, first_key: int, calendar: Calendar) -> Values:
    _, first, cell = np.unique(slots(rows.brp, rows.start), return_index=True, return_inverse=True)
    length, version, zero = (
        lengths_of(rows.start[first], calendar),
        constant(1, len(first)),
        constant(0, len(first)),
    )
    wh = sum_by(cell, rows.wh, len(first))
    return Values(first_key + rows.brp[first], rows.start[first], length, wh, version, zero, zero)
