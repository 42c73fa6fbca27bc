"""What is wrong with a statement as a whole: its clock, its signs, or what its amounts mean."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gridsettle.analysis.reconciliation.causes import CENT_MICROS, Precision, same_price
from gridsettle.analysis.reconciliation.our_records import Books, Party, Period, Record, record_for
from gridsettle.analysis.reconciliation.party_names import Stated
from gridsettle.analysis.reconciliation.shifts import APART, NEAR, SAME, Stretch, shifted
from gridsettle.model.periods import HOUR, utc_text
from gridsettle.model.refusal import counted
from gridsettle.readers.statements.lines import Line

_SIGNS = {
    "wh": "energy: ours is positive when long",
    "amount_cents": "amounts: ours are positive when paid to the BRP",
    "fees_cents": "fees: ours are positive when owed by the BRP",
}
_NEAR_PERCENT = 2
_MANY = 10


class Shift(NamedTuple):
    """The starts are the statement's."""

    party: Party
    first_start: int
    last_start: int
    late_seconds: int


class Pattern(NamedTuple):
    """`kind` is shift, price_shift, sign or unit_price."""

    kind: str
    text: str
    shift: Shift | None = None


def aligned(stated: Stated, books: Books, precision: Precision) -> tuple[Stated, list[Pattern]]:
    """The statement with its patterns undone, and those. Prices from the wrong hour are a fault, and stay."""
    patterns: list[Pattern] = []
    moved: Stated = {}
    for party, lines in stated.items():
        moved[party] = []
        for series in _series(lines):
            figure = "wh" if series[0].wh is not None else "amount_cents"
            stretches = _shifted(series, books[party], figure, _by_size(figure, precision))
            for stretch in stretches:
                patterns.append(_shift("shift", party, series, stretch))
                for n in stretch.positions:
                    series[n] = series[n]._replace(start=series[n].start - stretch.late_seconds)
            if not stretches and series[0].price_micros is not None:
                stretches = _shifted(series, books[party], "price_micros", _by_price)
                patterns += [_shift("price_shift", party, series, stretch) for stretch in stretches]
            moved[party] += series

    if _amounts_are_prices(_pairs(moved, books, "amount_cents")):
        patterns.append(Pattern("unit_price", "What the statement gives as amounts are prices per MWh."))
        moved = {party: list(map(_as_price, lines)) for party, lines in moved.items()}
    for figure, convention in _SIGNS.items():
        pairs = [(getattr(line, figure), getattr(ours, figure)) for line, ours in _pairs(moved, books, figure)]
        if _is_opposite([pair for pair in pairs if all(pair)]):
            patterns.append(Pattern("sign", f"The statement has the opposite sign for {convention}."))
            moved = {party: [_negated(line, figure) for line in lines] for party, lines in moved.items()}
    return moved, patterns


def _series(lines: list[Line]) -> Iterator[list[Line]]:
    """Each portfolio in order of time. An hour that a wrong clock states twice comes whole, then again."""
    by_portfolio: defaultdict[str, list[tuple[int, int, int, Line]]] = defaultdict(list)
    seen: Counter[tuple[str, int]] = Counter()
    for line in lines if lines[0].start <= lines[-1].start else reversed(lines):
        seen[line.portfolio, line.start] += 1
        by_portfolio[line.portfolio].append(
            (line.start // HOUR, seen[line.portfolio, line.start], line.start, line)
        )
    for series in by_portfolio.values():
        yield [entry[-1] for entry in sorted(series)]


def _shifted(
    series: list[Line], periods: dict[int, Period], figure: str, grade: Callable[[int, Record], int]
) -> list[Stretch]:
    values = [getattr(line, figure) or 0 for line in series]

    def misfit(position: int, start: int) -> int:
        ours = record_for(periods.get(start, {}), series[position].portfolio)
        return APART if ours is None else grade(values[position], ours)

    return list(shifted([line.start for line in series], values, misfit))


def _by_size(figure: str, precision: Precision) -> Callable[[int, Record], int]:
    """Without the sign, which may be the opposite as well."""
    step = precision.wh if figure == "wh" else precision.cents

    def grade(value: int, ours: Record) -> int:
        theirs, own = abs(value), abs(getattr(ours, figure))
        return SAME if 2 * abs(theirs - own) <= step else NEAR if _is_near(theirs, own) else APART

    return grade


def _by_price(micros: int, ours: Record) -> int:
    return SAME if same_price(micros, ours.short_micros) or same_price(micros, ours.long_micros) else APART


def _shift(kind: str, party: Party, series: list[Line], stretch: Stretch) -> Pattern:
    first, last = (series[stretch.positions[end]].start for end in (0, -1))
    subject = "The statement is" if kind == "shift" else "The statement's prices are"
    way, ours = ("late", "earlier") if stretch.late_seconds > 0 else ("early", "later")
    extent = "throughout"
    if len(stretch.positions) < len(series):
        extent = f"in {len(stretch.positions):,} of {counted(len(series), 'period')}"
    text = (
        f"{subject} shifted by an hour, {way}, {extent}: from {utc_text(first)} to {utc_text(last)}, "
        f"it has what we have an hour {ours}."
    )
    return Pattern(kind, text, Shift(party, first, last, stretch.late_seconds))


def _pairs(stated: Stated, books: Books, figure: str) -> list[tuple[Line, Record]]:
    return [
        (line, ours)
        for party, lines in stated.items()
        for line in lines
        if getattr(line, figure) and (ours := record_for(books[party].get(line.start, {}), line.portfolio))
    ]


def _amounts_are_prices(pairs: list[tuple[Line, Record]]) -> bool:
    """An EnergyAccount's `price.amount` invites that."""
    prices = sum(
        line.price_micros is None
        and abs(line.amount_cents or 0) != abs(ours.amount_cents)
        and _by_price((line.amount_cents or 0) * CENT_MICROS, ours) == SAME
        for line, ours in pairs
    )
    return prices > max(len(pairs) // 2, 1)


def _is_opposite(pairs: list[tuple[int, int]]) -> bool:
    mirrored = sum(_is_near(-theirs, ours) for theirs, ours in pairs)
    opposed = sum((theirs < 0) != (ours < 0) for theirs, ours in pairs)
    return mirrored > max(len(pairs) // 2, 1) or (len(pairs) >= _MANY and 10 * opposed >= 9 * len(pairs))


def _is_near(theirs: int, ours: int) -> bool:
    return 100 * abs(theirs - ours) <= _NEAR_PERCENT * abs(ours)


def _as_price(line: Line) -> Line:
    cents = line.amount_cents
    return line._replace(price_micros=None if cents is None else cents * CENT_MICROS, amount_cents=None)


def _negated(line: Line, figure: str) -> Line:
    value = getattr(line, figure)
    return line._replace(**{figure: value and -value})
