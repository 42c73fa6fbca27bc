"""A store's latest figures as result files."""

from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal, counted, quoted, suggestion
from gridsettle.store import meters, readings, records, rejections
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store
from gridsettle.writers.results.folder import ResultFiles


def export(
    store: Store,
    tx: Transaction,
    files: ResultFiles,
    since: str | None = None,
    until: str | None = None,
    shadow: str = "",
) -> None:
    """As in a replay of the same span, the running balance starts at 0."""
    areas = store.market(tx).areas.values()
    if shadow not in (known := {name for area in areas for name in area.books}):
        raise Refusal(f"--shadow: no area has the shadow {quoted(shadow)}; {suggestion(shadow, known - {''})}")
    if not shadow and meters.name_a_grid(tx):
        files.add_grid_tables()
    for area in areas:
        if shadow in area.books:
            for figures in records.figures(tx, area, Span.between(since, until, area.clock), shadow):
                files.write(figures)
    for rejection in rejections.every(tx):
        files.reject(rejection.place, rejection.reason)
    for meter, first, last in readings.unassigned(tx, Span(start=0)):
        days = Span(first, store.days(tx).at(last).end)
        files.reject(
            f"meter {meter}", f"no meter row holds some of its readings from {days}; they count once one does"
        )
    for meter, count in readings.parked(tx):
        files.reject(
            f"meter {meter}", f"{counted(count, 'message')} cannot be read until a meter row gives its area"
        )
