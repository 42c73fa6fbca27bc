"""Metered data as Austria's ConsumptionRecord, of the versions that have EnergyData."""

from collections.abc import Callable
from datetime import UTC, datetime

from gridsettle.model.refusal import Refusal
from gridsettle.model.units import parse_decimal
from gridsettle.readers.documents import obis
from gridsettle.readers.documents.channels import REACTIVE, SKIMMED, Channel, Message, Metered, Quantity
from gridsettle.readers.documents.curves import moment
from gridsettle.readers.documents.nodes import Node
from gridsettle.readers.documents.unit_codes import REACTIVE_UNITS
from gridsettle.readers.documents.versions import dated_version

_CREATED = "MarketParticipantDirectory/RoutingHeader/DocumentCreationDateTime"
# Only L1 is known to be a true value.
_QUALITIES = {"L1": "measured", **dict.fromkeys(("L2", "L3", "01", "02", "03", "04", "05"), "estimated")}


def why_unread(root: Node) -> str | None:
    parties = root.child("MarketParticipantDirectory")
    if parties and parties.element.get("DocumentMode") == "SIMU":
        return "is a simulation (DocumentMode SIMU)"
    if root.element.find("ProcessDirectory/Energy/EnergyData/EP") is None:
        return "has no EnergyData with EP values; no other layout is read"
    return None


def metered(root: Node, skim: bool, fault: Callable[[str], None]) -> Metered:
    location = root.read(str, "ProcessDirectory/MeteringPoint")
    version = dated_version(root.read(moment, _CREATED)) if root.text(_CREATED) else 1
    found = Metered([], [])
    for data in (Node(each, root.source) for each in root.element.iterfind("ProcessDirectory/Energy/EnergyData")):
        product, unit = (
            obis.product(data.element.get("MeterCode", "").strip()),
            data.element.get("UOM", "").upper(),
        )
        product = product._replace(unread=REACTIVE) if unit in REACTIVE_UNITS else product
        found.channels.append(channel := Channel(location, data.line, Message(), version, product))
        points = list(data.all("EP"))
        for point in points[:SKIMMED] + points[SKIMMED:][-1:] if skim else points:
            try:
                channel.quantities.append(_quantity(point, unit))
            except Refusal as refusal:
                if not product.unread:
                    fault(str(refusal))
    return found


def _quantity(point: Node, unit: str) -> Quantity:
    start, end = (datetime.fromtimestamp(point.read(moment, name), UTC) for name in ("DTF", "DTT"))
    quality = point.coded(_QUALITIES, "MM") if point.text("MM") else "measured"
    return Quantity(
        point.line, point.read(parse_decimal, "BQ") if point.text("BQ") else None, quality, unit, start, end
    )
