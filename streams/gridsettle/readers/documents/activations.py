"""Activation orders and their responses. Both give the same fact, which therefore counts once."""

from gridsettle.readers.documents import versions
from gridsettle.readers.documents.curves import UNIT_NAMES, Walk, revision_of
from gridsettle.readers.documents.nodes import Node
from gridsettle.readers.documents.unit_codes import UNITS

_OFFER, _REDISPATCH = "offer", "redispatch"
_BUSINESS = {"A96": "afrr", "A97": "mfrr", "A98": "rr", "B74": _OFFER, "A46": _REDISPATCH, "A85": _REDISPATCH}
_PROCESSES = {
    "A51": "afrr",
    "A67": "afrr",
    "A68": "afrr",
    "A47": "mfrr",
    "A60": "mfrr",
    "A61": "mfrr",
    "A46": "rr",
}
_DIRECTIONS = {"A01": "up", "A02": "down"}
_IS_CANCELLED = {"A07": False, "A08": False, "A10": False, "A09": True, "A11": True, "A13": True}
_SYSTEM_REGULATION = "B22"
_HEARTBEAT = "ACTIVATION_HEARTBEAT"
_PRICE = ("energy_Price.amount", "activation_Price.amount", "price.amount")


def activations(walk: Walk) -> None:
    for series in walk.root.all("TimeSeries"):
        with walk.one_series():
            if series.text("mRID") != _HEARTBEAT:
                _add(walk, series)


def _add(walk: Walk, series: Node) -> None:
    root = walk.root
    business, unit = series.coded(_BUSINESS, "businessType"), series.coded(UNITS, *UNIT_NAMES)
    is_cancelled = series.coded(_IS_CANCELLED, "marketObjectStatus.status")
    # Only the order gives the reason, so it has to outrank its response.
    is_reasoned = any(reason.text("code") == _SYSTEM_REGULATION for reason in series.all("Reason"))
    rank = versions.CANCELLED if is_cancelled else versions.REDISPATCH * is_reasoned
    area = walk.code(series, "connecting_Domain.mRID", "acquiring_Domain.mRID") or walk.code(root, "domain.mRID")
    product = _PROCESSES.get(root.text("process.processType") or "") if business == _OFFER else business
    cells = {
        "area": area,
        "bid": series.read(str, "mRID"),
        "direction": series.coded(_DIRECTIONS, "flowDirection.direction"),
        "product": None if business == _REDISPATCH else product,
        "bsp": walk.code(series, "resourceProvider_MarketParticipant.mRID"),
        "purpose": _REDISPATCH if is_reasoned or business == _REDISPATCH else "balancing",
        "version": rank + revision_of(root, "order_MarketDocument.revisionNumber", "revisionNumber"),
        "withdrawn": "true" if is_cancelled else None,
        "currency": series.text("currency_Unit.name"),
    }
    for point in walk.points(series, lambda node: node.read(str, "quantity")):
        given = {unit: point.node.text("quantity"), "price": point.node.text(*_PRICE)}
        walk.facts.add(point.node.line, **point.when, **cells, **given)
