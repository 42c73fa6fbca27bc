"""A verdict as text cells, for JSON, CSV and the screen alike."""

from collections.abc import Callable
from typing import Any

from gridsettle.analysis.reconciliation.causes import Parts
from gridsettle.analysis.reconciliation.differences import Difference
from gridsettle.analysis.reconciliation.patterns import Pattern
from gridsettle.analysis.reconciliation.verdict import Verdict
from gridsettle.model.periods import MINUTE, utc_text
from gridsettle.model.units import money_text, mwh_text, price_text
from gridsettle.writers.results.csv_lines import small_table

_FIGURES: dict[str, tuple[str, Callable[[int], str]]] = {
    "mwh": ("wh", mwh_text),
    "price": ("price_micros", price_text),
    "amount": ("amount_cents", money_text),
    "fees": ("fees_cents", money_text),
}
_LABELS = ("area", "start", "brp", "portfolio", "status")
_SIDES = [f"{side}_{name}" for name in _FIGURES for side in ("our", "stated")]
COLUMNS = (*_LABELS, "difference", *Parts._fields, *_SIDES, "note")
TEXTS = (*_LABELS, "note")


def as_document(verdict: Verdict) -> dict[str, Any]:
    return {
        "agrees": not verdict.differences,
        "currency": verdict.currency,
        "agreeing": verdict.agreeing,
        "tolerated": verdict.tolerated,
        "total": money_cells(verdict.total),
        "patterns": list(map(_pattern, verdict.patterns)),
        "differences_when_aligned": verdict.remaining,
        "notes": verdict.notes,
        "differences": list(map(cells, verdict.differences)),
    }


def as_csv(verdict: Verdict) -> bytes:
    return small_table(COLUMNS, map(cells, verdict.differences), TEXTS)


def cells(each: Difference) -> dict[str, str | None]:
    """None for a figure that one side does not have."""
    figures = (
        None if side is None or (value := getattr(side, field)) is None else as_text(value)
        for field, as_text in _FIGURES.values()
        for side in (each.ours, each.stated)
    )
    labels = (each.area, utc_text(each.start), each.brp, each.portfolio, each.status)
    return dict(zip(COLUMNS, (*labels, *money_cells(each.parts).values(), *figures, each.note), strict=True))


def money_cells(parts: Parts) -> dict[str, str]:
    return {name: money_text(cents) for name, cents in {"difference": sum(parts), **parts._asdict()}.items()}


def _pattern(pattern: Pattern) -> dict[str, object]:
    about: dict[str, object] = {"kind": pattern.kind, "text": pattern.text}
    if shift := pattern.shift:
        about |= dict(zip(("area", "brp"), shift.party, strict=True))
        about |= {"first_start": utc_text(shift.first_start), "last_start": utc_text(shift.last_start)}
        about["late_minutes"] = shift.late_seconds // MINUTE
    return about
