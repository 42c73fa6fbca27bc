"""Schedules, as CIM and as the older ESS. Energy flows from the out party to the in party."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import counted, quoted
from gridsettle.model.units import mwh_text, parse_decimal, to_wh
from gridsettle.readers.documents.curves import UNIT_NAMES, Point, Walk, moment
from gridsettle.readers.documents.nodes import Node
from gridsettle.readers.documents.unit_codes import UNITS

_PLAN, _CONSUMPTION, _TRADE = "production_plan", "consumption", "trade"
_KINDS = {
    **dict.fromkeys(("A01", "A93", "A94"), _PLAN),
    "A04": _CONSUMPTION,
    **dict.fromkeys(("A02", "A03", "A06", "A08"), _TRADE),
}
_QUANTITY = ("quantity", "Qty")
_CREATED = ("createdDateTime", "CreationDateTime", "MessageDateTime")
_INCREMENTAL = "A02"


class _Flow(NamedTuple):
    """`areas` and `parties` are the in and the out."""

    node: Node
    name: str
    kind: str
    areas: tuple[str | None, str | None]
    parties: tuple[str | None, str | None]

    @property
    def is_external(self) -> bool:
        return self.kind == _TRADE and None not in self.areas and self.areas[0] != self.areas[1]


class _Side(NamedTuple):
    area: str
    brp: str
    sign: int
    counterparty: str | None = None


def schedules(walk: Walk) -> None:
    root, flows = walk.root, []
    for series in root.all("TimeSeries", "ScheduleTimeSeries"):
        with walk.one_series():
            flows.append(_flow(walk, series))
    owner = _Owner(walk, flows)
    submitted_at = utc_text(root.read(moment, *_CREATED)) if root.text(*_CREATED) else None
    # An incremental intraday schedule adds to the day-ahead one, though its series may have the same names.
    prefix = "intraday/" * (root.text("process.processType", "ProcessType") == _INCREMENTAL)
    changes: dict[str, Counter[int]] = {}
    for flow in flows:
        with walk.one_series():
            energies = list(_energies(walk, flow))
            for area, brp, sign, counterparty in owner.sides(flow):
                cells = {"area": area, "brp": brp, "kind": flow.kind, "counterparty": counterparty}
                cells |= {
                    "series": prefix + flow.name,
                    "submitted_at": submitted_at,
                    "version": str(walk.revision),
                }
                for point, wh in energies:
                    _note_power(changes.setdefault(area, Counter()), point, sign * wh)
                    if flow.kind != _CONSUMPTION:
                        walk.facts.add(point.node.line, **point.when, **cells, wh=sign * wh)
            if flow.kind == _CONSUMPTION:
                total = mwh_text(sum(wh for _, wh in energies))
                walk.context.warn(
                    f"{flow.node.place}: the series {quoted(flow.name)} plans {total} MWh of consumption; "
                    "it is left out, since consumption is settled as metered"
                )
    for area, steps in changes.items():
        _check_balance(walk, area, steps, len(flows))


def _flow(walk: Walk, series: Node) -> _Flow:
    return _Flow(
        series,
        series.read(str, "mRID", "SendersTimeSeriesIdentification"),
        series.coded(_KINDS, "businessType", "BusinessType"),
        (walk.code(series, "in_Domain.mRID", "InArea"), walk.code(series, "out_Domain.mRID", "OutArea")),
        (
            walk.code(series, "in_MarketParticipant.mRID", "InParty"),
            walk.code(series, "out_MarketParticipant.mRID", "OutParty"),
        ),
    )


def _energies(walk: Walk, flow: _Flow) -> Iterator[tuple[Point, int]]:
    unit = flow.node.coded(UNITS, *UNIT_NAMES)
    for point in walk.points(flow.node, lambda node: node.read(str, *_QUANTITY)):
        yield point, point.node.read(lambda text, p=point: to_wh(parse_decimal(text), unit, p.minutes), *_QUANTITY)  # type: ignore[misc]


class _Owner:
    """Whose schedule this is, and for which areas. Only that side of a trade is read: the other sends its own."""

    def __init__(self, walk: Walk, flows: list[_Flow]) -> None:
        root, self._walk = walk.root, walk
        self._subject = walk.code(
            root, "subject_MarketParticipant.mRID", "SubjectParty", "sender_MarketParticipant.mRID"
        ) or walk.code(root, "SenderIdentification")
        self._parties = Counter(party for flow in flows for party in set(flow.parties) if party)
        self._domain = walk.code(root, "domain.mRID", "Domain")
        areas = Counter(area for flow in flows for area in dict.fromkeys(flow.areas) if area)
        self._homes = {area for flow in flows if not flow.is_external for area in flow.areas if area}
        if self._domain in areas:
            self._homes.add(str(self._domain))
        if not self._homes and areas:
            self._homes = {area for area, count in areas.items() if count == max(areas.values())}
        self._strangers: set[str] = set()

    def sides(self, flow: _Flow) -> list[_Side]:
        brp = self._brp(flow)
        if flow.is_external:
            ends = [_Side(str(a), p or brp, s) for a, p, s in zip(flow.areas, flow.parties, (1, -1), strict=True)]
            at_home = [side for side in ends if side.area in self._homes] or ends
            return [side for side in at_home if side.brp == brp] or at_home
        if not (area := flow.areas[0] or flow.areas[1] or self._domain):
            raise flow.node.refusal("names no area")
        if flow.kind != _TRADE:
            return [_Side(area, brp, 1 if flow.kind == _PLAN else -1)]
        buyer, seller = flow.parties
        if buyer == seller:
            raise flow.node.refusal("a trade within an area needs an in party and a different out party")
        return [_Side(area, brp, 1, seller) if brp == buyer else _Side(area, brp, -1, buyer)]

    def _brp(self, flow: _Flow) -> str:
        parties = [party for party in flow.parties if party]
        # A plan may name only its plant, or nobody.
        is_implied = flow.kind != _TRADE and len(set(parties)) < 2 and self._subject in self._parties
        if self._subject and (self._subject in parties or not parties or is_implied):
            return self._subject
        if not parties:
            raise flow.node.refusal("names no party, and the document names no sender")
        brp = max(parties, key=self._parties.__getitem__)
        if brp not in self._strangers:
            self._strangers.add(brp)
            self._walk.context.warn(
                f"{flow.node.place}: the schedule is from {quoted(self._subject)}, which is no party to "
                f"this series; such series count for {quoted(brp)}. If the two are one, use --read rename=OLD:NEW"
            )
        return brp


def _note_power(steps: Counter[int], point: Point, wh: int) -> None:
    """As a step up and a step down, so that series of different resolutions add up."""
    watts = wh * 60 // point.minutes
    steps[point.start] += watts
    steps[point.start + point.minutes * 60] -= watts


def _check_balance(walk: Walk, area: str, steps: Counter[int], series: int) -> None:
    net, unbalanced = 0, []
    for start in sorted(steps):
        net += steps[start]
        # Each series was rounded to the Wh, which is up to 60 W over a minute.
        if abs(net) > 60 * series:
            unbalanced.append((start, net))
    if unbalanced:
        start, watts = unbalanced[0]
        walk.context.warn(
            f"{walk.root.source}: the schedule does not net to 0 in {area}, in "
            f"{counted(len(unbalanced), 'interval')}; at {utc_text(start)}, in less out is {mwh_text(watts)} MW. "
            "Is a series missing, or are an in and an out party swapped?"
        )
