"""Sets a statement's lines beside our records, period by period."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gridsettle.analysis.reconciliation.causes import Parts, Precision, only_stated, split
from gridsettle.analysis.reconciliation.our_records import Books, Party, Period, Record, record_for
from gridsettle.analysis.reconciliation.party_names import Stated
from gridsettle.model.refusal import counted
from gridsettle.readers.statements.lines import FIGURES, TOTAL, Line

DIFFERS, ONLY_OURS, ONLY_STATED, REPEATED, WAITING = "differs", "only_ours", "only_stated", "repeated", "waiting"


class Difference(NamedTuple):
    area: str
    start: int
    brp: str
    portfolio: str
    status: str
    ours: Record | None
    stated: Line | None
    parts: Parts
    note: str


@dataclass
class Comparison:
    """`differences` are in order of size. `agreeing` counts the records that have none."""

    differences: list[Difference] = field(default_factory=list)
    agreeing: int = 0


def compare(
    stated: Stated, books: Books, waiting: Mapping[tuple[str, int], str], precision: Precision
) -> Comparison:
    comparison = Comparison()
    for party, lines in stated.items():
        has_fees = any(line.fees_cents is not None for line in lines)
        by_start: defaultdict[int, list[Line]] = defaultdict(list)
        for line in lines:
            by_start[line.start].append(line)
        for start in by_start.keys() | books[party].keys():
            pairs = _paired(books[party].get(start, {}), by_start[start])
            lacks = waiting.get((party[0], start))
            for pair in pairs:
                if difference := _difference(party, start, pair, lacks, precision, has_fees):
                    comparison.differences.append(difference)
                else:
                    comparison.agreeing += 1
    comparison.differences.sort(key=lambda each: (-abs(sum(each.parts)), -sum(map(abs, each.parts)), each[:5]))
    return comparison


class _Pair(NamedTuple):
    portfolio: str
    ours: Record | None
    line: Line | None
    is_repeat: bool = False


def _paired(period: Period, lines: list[Line]) -> Iterator[_Pair]:
    """Where one side has two portfolios and the other one, the two are added up."""
    totals = [line for line in lines if line.portfolio == TOTAL]
    portfolios = [line for line in lines if line.portfolio != TOTAL]
    if TOTAL in period:
        lines = totals or ([_added(portfolios)] if portfolios else [])
    elif portfolios:
        lines = portfolios
    elif total := totals and record_for(period, TOTAL):
        period, lines = {TOTAL: total}, [line._replace(price_micros=None) for line in totals]
    seen = set()
    for line in lines:
        is_repeat = line.portfolio in seen
        yield _Pair(line.portfolio, None if is_repeat else period.get(line.portfolio), line, is_repeat)
        seen.add(line.portfolio)
    yield from (_Pair(portfolio, ours, None) for portfolio, ours in period.items() if portfolio not in seen)


def _added(lines: list[Line]) -> Line:
    columns = {name: [getattr(line, name) for line in lines] for name in FIGURES}
    wh, _, amount, fees = (None if None in column else sum(column) for column in columns.values())
    return lines[0]._replace(portfolio=TOTAL, wh=wh, price_micros=None, amount_cents=amount, fees_cents=fees)


def _difference(
    party: Party, start: int, pair: _Pair, lacks: str | None, precision: Precision, has_fees: bool
) -> Difference | None:
    """A record with nothing in it agrees with no record."""
    portfolio, ours, line, is_repeat = pair
    if ours and line:
        if not (found := split(ours, line, precision)):
            return None
        status, (parts, note) = DIFFERS, found
    elif ours:
        status, parts, note = ONLY_OURS, Parts(volume=-ours.amount_cents, fee=ours.fees_cents * has_fees), ""
        if not (ours.wh or any(parts)):
            return None
    else:
        assert line is not None
        status, parts = REPEATED if is_repeat else WAITING if lacks else ONLY_STATED, only_stated(line)
        note = f"our period lacks {lacks}" if lacks else ""
        if not (lacks or line.wh or any(parts)):
            return None
    if ours and ours.missing_meters:
        note = "; ".join(filter(None, (note, f"we have no reading of {counted(ours.missing_meters, 'meter')}")))
    return Difference(party[0], start, party[1], portfolio, status, ours, line, parts, note)
