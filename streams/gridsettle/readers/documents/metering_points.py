"""What a series of CIM or ebIX metered data says of its metering point."""

from gridsettle.model import fields
from gridsettle.model.fields import EXCHANGE
from gridsettle.readers.documents import eic
from gridsettle.readers.documents.curves import Walk
from gridsettle.readers.documents.nodes import Node

_KINDS = {"E17": "consumption", "E18": "production", "E20": EXCHANGE}
_KIND = ("marketEvaluationPoint.type", "DetailMeasurementMeteringPointCharacteristic/TypeOfMeteringPoint")
# By the column of `meters`, its names in CIM and in ebIX. Energy flows from the out area to the in area.
_NAMES = {
    "area": ("biddingZone_Domain.mRID",),
    "brp": ("balanceResponsibleParty_MarketParticipant.mRID", "BalanceResponsibleEnergyParty/Identification"),
    "supplier": ("energySupplier_MarketParticipant.mRID", "BalanceSupplierEnergyParty/Identification"),
    "grid_area": ("meteringGridArea_Domain.mRID", "MeteringGridAreaUsedDomainLocation/Identification"),
    "from_grid_area": ("out_Domain.mRID", "OutAreaUsedDomainLocation/Identification"),
    "to_grid_area": ("in_Domain.mRID", "InAreaUsedDomainLocation/Identification"),
}


def metering_point(walk: Walk, series: Node) -> dict[str, str]:
    """By the columns of `meters`. Empty unless it is an exchange, or has a grid area or a supplier."""
    kind, rename = _KINDS.get(series.text(*_KIND) or ""), walk.context.options.rename
    codes = {name: series.read(fields.identifier, *names) for name, names in _NAMES.items() if series.text(*names)}
    if kind == EXCHANGE:
        codes = {name: code for name, code in codes.items() if name not in ("brp", "supplier", "grid_area")}
    else:
        # A point with one area lies in it, unless that is a whole bidding zone.
        ends = {codes.pop(name) for name in ("from_grid_area", "to_grid_area") if name in codes}
        if len(ends) == 1 and eic.area_name(end := ends.pop()) == end:
            codes.setdefault("grid_area", end)
        if codes.keys().isdisjoint(("grid_area", "supplier")):
            return {}
    said = {name: rename.get(code, code) for name, code in codes.items()}
    if "area" in said:
        said["area"] = walk.code(series, *_NAMES["area"]) or ""
    return said | ({"kind": kind} if kind else {})
