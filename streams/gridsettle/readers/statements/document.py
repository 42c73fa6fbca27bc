"""A statement as an EnergyAccount document (IEC 62325-451-4), of any version."""

import re
from collections import defaultdict
from fractions import Fraction

from gridsettle.model import fields, units
from gridsettle.model.periods import MINUTE, Span, utc_text
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.containers.xml_tree import parse
from gridsettle.readers.context import Context
from gridsettle.readers.documents.curves import UNIT_NAMES, Point, Walk, moment
from gridsettle.readers.documents.nodes import Node
from gridsettle.readers.documents.unit_codes import UNITS
from gridsettle.readers.documents.versions import TAKEN_BACK
from gridsettle.readers.sheet_builder import SheetBuilder
from gridsettle.readers.statements.lines import TOTAL, Line, Statement, energy_wh, money_cents, price_micros

Owner = tuple[str | None, str | None, str]  # area, BRP and portfolio

_ROOT = "EnergyAccount_MarketDocument"
# Where a party has several for one portfolio, the earliest here is the one that is billed.
_PORTFOLIOS = {"A20": TOTAL, "A17": TOTAL, "A19": TOTAL, "B14": "production", "B15": "consumption"}
_NOT_AVAILABLE = "A02"
_BRP_ROLE = "A08"
_REMARK = re.compile(r"price (\S+), fees (\S+)")  # as our own documents have it
_QUANTITIES = ("in_Quantity.quantity", "out_Quantity.quantity")
_QUALITIES = ("in_Quantity.quality", "out_Quantity.quality")
_IN_A_POINT = {"position", "price.amount", "Reason", *_QUANTITIES, *_QUALITIES}


def read_document(data: bytes, context: Context, statement: Statement) -> None:
    """Fills the statement."""
    root = Node(parse(data, statement.source), statement.source)
    if root.element.tag != _ROOT:
        raise Refusal(f"{statement.source}: is XML of the kind {quoted(root.element.tag)}, not an {_ROOT}")
    if root.text("docStatus/value") in TAKEN_BACK:
        raise root.refusal("docStatus: its sender has cancelled or withdrawn the document")
    span = Span(*(root.read(moment, f"period.timeInterval/{end}") for end in ("start", "end")))
    statement.span = span
    walk = Walk(root, context, SheetBuilder("", statement.source, str))  # a statement holds no facts
    lines: dict[tuple[Owner, int], Line] = {}
    for owner, series in _billed(root, context):
        unit = series.coded(UNITS, *UNIT_NAMES)
        if series.text("currency_Unit.name"):
            statement.currencies.add(series.read(fields.currency, "currency_Unit.name"))
        for point in walk.points(series, lambda node: _NOT_AVAILABLE not in map(node.text, _QUALITIES)):
            if point.start not in span:
                raise point.node.refusal(f"{utc_text(point.start)} lies outside the document's span, {span}")
            line = _line(owner, point, unit)
            if lines.setdefault((owner, point.start), line) != line:
                raise point.node.refusal(f"{utc_text(point.start)} is stated again, with other figures")
            statement.seconds.add(point.minutes * MINUTE)
    statement.lines += lines.values()


def _billed(root: Node, context: Context) -> list[tuple[Owner, Node]]:
    """The series of imbalances. A report may also hold the schedules and readings behind them."""
    kinds = [(series.read(str, "businessType"), series) for series in root.all("TimeSeries")]
    by_owner: defaultdict[Owner, defaultdict[str, list[Node]]] = defaultdict(lambda: defaultdict(list))
    for kind, series in kinds:
        if kind in _PORTFOLIOS:
            by_owner[_owner(root, series, _PORTFOLIOS[kind])][kind].append(series)
    billed = {
        series: owner
        for owner, own in by_owner.items()
        for series in own[next(kind for kind in _PORTFOLIOS if kind in own)]
    }
    others = ", ".join(map(quoted, sorted({kind for kind, series in kinds if series not in billed})))
    if not billed:
        raise root.refusal(
            f"has no imbalance (business type {', '.join(_PORTFOLIOS)}), but {others or 'no series'}"
        )
    if others:
        context.warn(f"Not read: {len(kinds) - len(billed):,} series of business type {others}.")
    return [(owner, series) for series, owner in billed.items()]


def _owner(root: Node, series: Node, portfolio: str) -> Owner:
    area = _name(series, "area_Domain.mRID") or _name(root, "domain.mRID")
    brp = _name(series, "marketParticipant.mRID")
    if not brp and root.text("receiver_MarketParticipant.marketRole.type") == _BRP_ROLE:
        brp = _name(root, "receiver_MarketParticipant.mRID")
    return area, brp, portfolio


def _name(node: Node, tag: str) -> str | None:
    return node.text(tag) and node.read(fields.identifier, tag)


def _line(owner: Owner, point: Point, unit: str) -> Line:
    """Energy that comes in is the BRP's surplus."""
    node = point.node
    if unknown := [child.tag for child in node.element if child.tag not in _IN_A_POINT]:
        raise node.refusal(f"a Point has no element {quoted(unknown[0])}")
    wh_per_unit = 10 ** units.UNITS[unit] * (Fraction(point.minutes, 60) if unit in units.POWER_UNITS else 1)
    surplus, deficit = (node.read(lambda text: energy_wh(text, wh_per_unit), tag) for tag in _QUANTITIES)
    amount = node.read(money_cents, "price.amount") if node.child("price.amount") else None
    remarks = [reason.read(_price_and_fees, "text") for reason in node.all("Reason") if reason.text("text")]
    price, fees = next(filter(None, remarks), (None, None))
    return Line(owner[0], owner[1], point.start, owner[2], surplus - deficit, price, amount, fees)


def _price_and_fees(remark: str) -> tuple[int, int] | None:
    found = _REMARK.fullmatch(" ".join(remark.split()))
    return (price_micros(found[1]), money_cents(found[2])) if found else None
