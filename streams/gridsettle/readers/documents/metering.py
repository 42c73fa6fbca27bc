"""Metered data as CIM and as ebIX. Neither has revisions: the later registration stands."""

from gridsettle.model.refusal import quoted
from gridsettle.readers.documents.curves import UNIT_NAMES, Walk, moment
from gridsettle.readers.documents.metering_points import metering_point
from gridsettle.readers.documents.nodes import Node
from gridsettle.readers.documents.unit_codes import REACTIVE_UNITS, UNITS
from gridsettle.readers.documents.versions import dated_version
from gridsettle.readers.sheet import Described

_MEASURED, _ESTIMATED = "measured", "estimated"
_QUALITIES = {
    **dict.fromkeys(("A01", "A04", "A06", "E01", "D01", "36"), _MEASURED),
    **dict.fromkeys(("A03", "A05", "56"), _ESTIMATED),
    **dict.fromkeys(("A02", "46"), None),
}
_UNIT = (*UNIT_NAMES, "IncludedProductCharacteristic/UnitType")
_METER = ("marketEvaluationPoint.mRID", "MeteringPointDomainLocation/Identification")
_QUANTITY, _QUALITY = ("quantity", "EnergyQuantity"), ("quality", "QuantityQuality")
_REGISTERED = ("registration_DateAndOrTime.dateTime", "createdDateTime", "HeaderEnergyDocument/Creation")
_CANCELLATION = "1"


def readings(walk: Walk) -> None:
    for series in walk.root.all("Series", "TimeSeries", "PayloadEnergyTimeSeries"):
        with walk.one_series():
            meter = series.read(str, *_METER)
            if series.text("Function") == _CANCELLATION:
                raise series.refusal("Function: cancels readings, which can only be corrected by newer ones")
            if series.text(*_UNIT) in REACTIVE_UNITS:
                walk.context.warn(f"{series.place}: the reactive energy of meter {quoted(meter)} is not read")
                continue
            unit = series.coded(UNITS, *_UNIT)
            dated = next((node for node in (series, walk.root) if node.text(*_REGISTERED)), None)
            version = dated_version(dated.read(moment, *_REGISTERED)) if dated else 1
            points = walk.points(series, lambda node: _quality(node) and node.text(*_QUANTITY))
            if points and (said := metering_point(walk, series)):
                name = walk.context.options.rename.get(meter, meter)
                walk.facts.described.append(Described(name, min(p.start for p in points), series.place, said))
            for point in points:
                given = {unit: point.node.text(*_QUANTITY), "quality": _quality(point.node)}
                walk.facts.add(point.node.line, **point.when, **given, meter=meter, version=version)


def _quality(point: Node) -> str | None:
    """None for a value that is not available, whatever its quantity says."""
    if point.text("QuantityMissing") in ("true", "1"):
        return None
    return point.coded(_QUALITIES, *_QUALITY) if point.text(*_QUALITY) else _MEASURED
