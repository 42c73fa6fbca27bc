"""Metered data as Switzerland's SDAT-CH has it: ValidatedMeteredData, in any version."""

from collections.abc import Callable
from datetime import UTC, datetime

from gridsettle.model import fields, limits
from gridsettle.model.periods import MINUTE, Span
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import parse_decimal
from gridsettle.readers.documents.channels import (
    FEED_IN,
    OFFTAKE,
    REACTIVE,
    Cancellation,
    Channel,
    Message,
    Metered,
    Product,
    Quantity,
)
from gridsettle.readers.documents.curves import moment
from gridsettle.readers.documents.nodes import Node
from gridsettle.readers.documents.unit_codes import REACTIVE_UNITS, UNITS
from gridsettle.readers.documents.versions import dated_version
from gridsettle.readers.sheet_builder import too_many_values

_HEADER = "ValidatedMeteredData_HeaderInformation"
_POINTS = {"ConsumptionMeteringPoint": OFFTAKE, "ProductionMeteringPoint": FEED_IN, "ExchangeMeteringPoint": None}
_CANCELS = {"9": False, "5": False, "1": True}
_QUALITIES = dict.fromkeys(("21", "56"), "estimated")
_MINUTES = {"MIN": 1, "HUR": 60}
_PRODUCT = ("Product/ID/ebIXCode", "Product/ID/VSENationalCode", "Product/ID")
_WHY_UNREAD = {
    **dict.fromkeys(("8716867000030", "8716867000016"), ""),
    **dict.fromkeys((f"8716867000{end}" for end in ("023", "047", "115", "122", "139", "146")), REACTIVE),
    **dict.fromkeys(("2404050010123", "2404050010124"), "is only a community's or the grid's share of the total"),
}


def metered(root: Node, skim: bool, fault: Callable[[str], None]) -> Metered:
    header = root.child(_HEADER)
    if not header or not (document := header.child("InstanceDocument")):
        raise root.refusal(f"{_HEADER}/InstanceDocument: is missing")
    sender = header.text("Sender/ID/EICID") or ""
    created = document.read(moment, "Creation")
    message, found = Message(document.text("DocumentID") or "", sender, sender, created), Metered([], [])
    cancels = document.text("Status") and document.coded(_CANCELS, "Status")
    for block in root.all("MeteringData"):
        try:
            location, product = _metering_point(block)
            span = Span(*(block.read(moment, f"Interval/{end}DateTime") for end in ("Start", "End")))
            channel = Channel(location, block.line, message, dated_version(created), product, span=span)
            if cancels:
                found.cancellations.append(Cancellation(root.source, message, channel.series()))
                continue
            found.channels.append(channel)
            if not skim and not product.unread:
                _observe(channel, block, span)
        except Refusal as refusal:
            fault(str(refusal))
    return found


def _metering_point(block: Node) -> tuple[str, Product]:
    if not (name := next((name for name in _POINTS if block.child(name)), None)):
        raise block.refusal(f"MeteringData: has none of {', '.join(_POINTS)}")
    location, code = block.read(str, f"{name}/VSENationalID"), block.text(*_PRODUCT) or ""
    if not (direction := _POINTS[name]):
        return location, Product(code, unread="is an exchange between grids, which no BRP draws or feeds in")
    if (block.text("Product/MeasureUnit") or "").upper() in REACTIVE_UNITS:
        return location, Product(code, direction, unread=REACTIVE)
    if code and (unread := block.coded(_WHY_UNREAD, *_PRODUCT)):
        return location, Product(code, direction, unread=unread)
    return location, Product(direction, direction)


def _observe(channel: Channel, block: Node, span: Span) -> None:
    unit = block.coded({code: code for code in UNITS}, "Product/MeasureUnit")
    steps = block.read(fields.whole_number(1, limits.FACT_MINUTES), "Resolution/Resolution")
    seconds = steps * block.coded(_MINUTES, "Resolution/Unit") * MINUTE
    count, rest = divmod(span.end - span.start, seconds)
    if count < 1 or rest:
        raise block.refusal(f"Interval: is not one or more times its Resolution of {seconds // MINUTE:,} minutes")
    if count > limits.DOCUMENT_VALUES:
        raise too_many_values(block.place)
    observed: dict[int, Node] = {}
    for node in block.all("Observation"):
        position = node.read(fields.whole_number(0, 10**9), "Position/Sequence")
        if not 1 <= position <= count:
            raise node.refusal(f"Sequence: {position} lies beyond its Interval, which has positions 1 to {count}")
        if observed.setdefault(position, node) is not node:
            raise node.refusal(f"Sequence: {position} is repeated; it is also in line {observed[position].line}")
    channel.absent = count - len(observed)
    for position, node in sorted(observed.items()):
        number = node.read(parse_decimal, "Volume") if node.text("Volume") else None
        quality = node.coded(_QUALITIES, "Condition") if node.text("Condition") else "measured"
        start, end = (datetime.fromtimestamp(span.start + n * seconds, UTC) for n in (position - 1, position))
        channel.quantities.append(Quantity(node.line, number, quality, unit, start, end))
