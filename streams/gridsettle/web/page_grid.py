"""What the page shows of grid areas and suppliers: the first to the operator, and the second to their BRP."""

from typing import Any

from gridsettle.model.periods import Span
from gridsettle.model.units import decimal_text, divide, mwh_text
from gridsettle.store import overview
from gridsettle.store.overview import GridSums
from gridsettle.store.sql import Transaction


def grid_parts(tx: Transaction, area: str, span: Span, brp: str | None) -> dict[str, list[dict[str, Any]]]:
    if brp is None:
        sums = overview.grid_areas_by(tx, "grid_area", area, span)
        return {"grid_areas": [{"grid_area": name} | _shown(each) for name, each in sums.items()], "suppliers": []}
    suppliers = [
        {"supplier": name, "production_mwh": mwh_text(production), "consumption_mwh": mwh_text(consumption)}
        for name, production, consumption in overview.suppliers_of(tx, area, span, brp)
    ]
    return {"grid_areas": [], "suppliers": suppliers}


def _shown(sums: GridSums) -> dict[str, Any]:
    names = ("production", "consumption", "net_import", "loss")
    return {f"{name}_mwh": mwh_text(getattr(sums, f"{name}_wh")) for name in names} | {
        "loss_percent": decimal_text(divide(sums.loss_wh * 1000, sums.fed_wh), 1) if sums.fed_wh > 0 else None,
        "negative_periods": sums.negative_periods,
        "missing_meters": sums.missing_meters,
    }
