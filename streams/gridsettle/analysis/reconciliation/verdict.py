"""A statement checked: what is compared, what differs, and what the user should know besides."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from gridsettle.analysis.reconciliation.causes import Parts, Precision
from gridsettle.analysis.reconciliation.differences import DIFFERS, Difference, compare
from gridsettle.analysis.reconciliation.our_records import Books, Ours
from gridsettle.analysis.reconciliation.party_names import Stated
from gridsettle.analysis.reconciliation.patterns import Pattern, aligned
from gridsettle.model.periods import DAY, HOUR, MINUTE, Span, utc_text
from gridsettle.model.refusal import Refusal, counted
from gridsettle.readers.statements.lines import Line, Statement
from gridsettle.rules.area import Area

_FIGURE_NAMES = {"wh": "volume", "price_micros": "price", "amount_cents": "amount", "fees_cents": "fees"}


@dataclass(frozen=True)
class Verdict:
    """`total` takes in the `tolerated` differences too. `remaining` counts those left with the patterns undone."""

    currency: str | None
    differences: list[Difference]
    agreeing: int
    tolerated: int
    total: Parts
    patterns: list[Pattern]
    remaining: int
    notes: list[str]


def reconcile(
    statement: Statement,
    stated: Stated,
    ours: Ours,
    areas: Mapping[str, Area],
    span_of: Callable[[str], Span],
    *,
    align: bool = False,
    tolerance_cents: int = 0,
) -> Verdict:
    """`areas` is empty for a results folder. `span_of` gives an area's --from and --to."""
    books, precision = ours.books(stated), Precision.of(statement.lines)
    currency = _currency(statement, books, areas)
    _check_periods(statement, books, areas)
    undone, patterns = aligned(stated, books, precision)

    def is_listed(each: Difference) -> bool:
        return not tolerance_cents or each.status != DIFFERS or sum(map(abs, each.parts)) > tolerance_cents

    def within_scope(lines: Stated) -> tuple[Stated, Books]:
        kept: tuple[Stated, Books] = {}, {}
        for party, own in lines.items():
            asked, declared = span_of(party[0]), _declared(statement.span, stated[party], own)
            kept[0][party] = [line for line in own if line.start in asked]
            kept[1][party] = {at: period for at, period in books[party].items() if at in asked and at in declared}
        return kept

    lines, records = within_scope(undone if align else stated)
    if not any(lines.values()):
        raise Refusal(f"{statement.source}: states no period between --from and --to")
    comparison = compare(lines, records, ours.waiting, precision)
    listed = remaining = list(filter(is_listed, comparison.differences))
    if patterns and not align:
        remaining = list(filter(is_listed, compare(*within_scope(undone), ours.waiting, precision).differences))
    return Verdict(
        currency=currency,
        differences=listed,
        agreeing=comparison.agreeing,
        tolerated=len(comparison.differences) - len(listed),
        total=Parts(*map(sum, zip(*(each.parts for each in comparison.differences), strict=True))),
        patterns=patterns,
        remaining=len(remaining),
        notes=[*statement.notes, *_notes(statement, lines, records, ours)],
    )


def _declared(span: Span | None, as_stated: list[Line], lines: list[Line]) -> Span:
    """A document's own span, whose ends move with its first and last lines. A table may lack any period."""
    if span is None:
        return Span()
    first, last = (end(line.start for line in lines) - end(line.start for line in as_stated) for end in (min, max))
    return Span(span.start + first, span.end + last)


def _currency(statement: Statement, books: Books, areas: Mapping[str, Area]) -> str | None:
    known = {areas[area].currency for area, _ in books if area in areas}
    if len(known) > 1:
        raise Refusal(
            f"{statement.source}: its areas settle in {' and '.join(sorted(known))}; choose one with --area"
        )
    if len(currencies := known | statement.currencies) > 1:
        ours = f", and our records are in {known.pop()}" if known else ""
        raise Refusal(
            f"{statement.source}: is in {' and '.join(sorted(statement.currencies or currencies))}{ours}"
        )
    return min(currencies, default=None)


def _check_periods(statement: Statement, books: Books, areas: Mapping[str, Area]) -> None:
    stated = {line.start for line in statement.lines}
    for (area, _), periods in books.items():
        # A results folder does not say how long its periods are. Its starts only show how long at most.
        ours = {areas[area].calendar.seconds_at(start) for start in stated} if area in areas else _steps(periods)
        seconds = max(ours)
        is_sure = area in areas or any(start + min(ours) in periods for start in periods)
        if odd := [each for each in statement.seconds - ours if each > seconds or is_sure]:
            raise Refusal(
                f"{statement.source}: has periods of {odd[0] // MINUTE} minutes, and {area} has "
                f"{seconds // MINUTE}; settle with that period_minutes, or a table of dates if the length changes"
            )


def _notes(statement: Statement, stated: Stated, books: Books, ours: Ours) -> Iterable[str]:
    lines = [line for own in stated.values() for line in own]
    first, last = min(line.start for line in lines), max(line.start for line in lines)
    starts = [start for periods in books.values() for start in periods]
    if statement.span:
        yield f"Compared: the span that the document declares, {statement.span}."
    elif any(not first - HOUR <= start <= last + HOUR for start in starts):
        yield (
            f"The statement runs from {utc_text(first)} to {utc_text(last)}, and our records further. "
            "To leave those out, use --from and --to."
        )
    if not statement.seconds and len(lines) > 2 and (step := _step(line.start for line in lines)) > _step(starts):
        yield f"The statement's periods may be of {step // MINUTE} minutes, and ours are shorter."
    if others := ours.parties - stated.keys():
        yield f"Not in the statement, so not compared: our records of {counted(len(others), 'other BRP')}."
    for figure, name in _FIGURE_NAMES.items():
        if 0 < (blank := sum(getattr(line, figure) is None for line in lines)) < len(lines):
            yield f"The statement has no {name} in {counted(blank, 'period')}, so ours is not compared there."
        elif blank and name in ("volume", "amount"):
            yield f"The statement has no {name}s."
    records = (record for periods in books.values() for period in periods.values() for record in period.values())
    if all(line.fees_cents is None for line in lines) and any(record.fees_cents for record in records):
        yield "The statement has no fees, so ours are not compared."


def _step(starts: Iterable[int]) -> int:
    return math.gcd(HOUR, *starts)


def _steps(starts: Iterable[int]) -> set[int]:
    """The finest step, and any longer one that the periods keep for half a day before they first take that."""
    ordered = sorted(starts)
    finest = _step(ordered)
    first = next((n for n in range(len(ordered)) if _step(ordered[n : n + 1]) == finest), 0)
    before = ordered[:first]
    return {finest, *([_step(before)] if before and before[-1] - before[0] >= DAY // 2 else [])}
