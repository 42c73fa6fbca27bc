"""From a bearer's record to the sums of the grid areas whose losses it takes."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from gridsettle.analysis.workings import step
from gridsettle.model.units import mwh_text
from gridsettle.rules.term import Term
from gridsettle.settle.grid_losses import Grid

Document = dict[str, Any]

_SIDES = ("production", "consumption")
_TAKEN = tuple(f"taken_as_{side}_mwh" for side in _SIDES)
# The fields of a grid area's document that hold energy.
ENERGY_FIELDS = (*(f"{name}_mwh" for name in ("imports", "exports", *_SIDES, "loss")), *_TAKEN)


def losses_borne(grid: Grid, brp: str, portfolio: str) -> list[Document]:
    """Of a grid of one period: each grid area of which this portfolio takes the loss, if it has the right sign."""
    found: dict[str, Document] = {}
    for side, name in enumerate(_SIDES):
        for column in np.flatnonzero(grid.takes[side][0]).tolist() if portfolio in (name, "total") else ():
            if (holder := grid.holders[column]).brp == brp:
                own = found.setdefault(holder.grid_area, _sums(grid, holder.grid_area))
                own[_TAKEN[side]] = mwh_text(int(grid.taken_wh[side][0, column]))
    return [found[name] for name in sorted(found)]


def loss_steps(record: Mapping[str, Any], losses: list[Document]) -> list[dict[str, str]]:
    """Each loss, and then the record's production and consumption that have any of them."""
    steps = []
    for each in losses:
        imports, exports, production, consumption = (
            Term(name, Fraction(each[f"{name}_mwh"])) for name in ("imports", "exports", *_SIDES)
        )
        steps.append(step(_loss_in(each), imports - exports + production - consumption, each["loss_mwh"]))
    for side, sign in zip(_SIDES, (-1, 1), strict=True):
        taken = [Term(_loss_in(e), Fraction(e["loss_mwh"])) for e in losses if Fraction(e[f"taken_as_{side}_mwh"])]
        total = Term("metered", Fraction(record[f"{side}_mwh"]) - sign * sum(term.value for term in taken))
        for term in taken:
            total = total + term if sign > 0 else total - term
        steps += [step(f"{side}_mwh", total, record[f"{side}_mwh"])] * bool(taken)
    return steps


def _loss_in(sums: Document) -> str:
    return f"loss({sums['grid_area']})"


def _sums(grid: Grid, name: str) -> Document:
    column = grid.names.index(name)
    sums = grid.import_wh, grid.export_wh, grid.production_wh, grid.consumption_wh, grid.loss_wh
    energy = [int(wh[0, column]) for wh in sums] + [0] * len(_TAKEN)
    return {
        "grid_area": name,
        **dict(zip(ENERGY_FIELDS, map(mwh_text, energy), strict=True)),
        "missing_meters": int(grid.missing_meters[0, column]),
    }
