"""A statement of the balancing account."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pyarrow.compute as pc

from gridsettle.analysis.basis import Basis
from gridsettle.analysis.stored_basis import StoredBasis
from gridsettle.model.periods import Span, local_time
from gridsettle.model.records import ACCOUNT, SETTLEMENTS, rows_of
from gridsettle.model.units import money_text
from gridsettle.rules.area import Area
from gridsettle.settle.figures import settle
from gridsettle.store import ledger, periods, records

# Each cause of a posting, with its column and the sign that makes a gain of the account read as that column.
_COLUMNS = {
    "imbalance": ("imbalance_income", 1),
    "activation": ("activation_cost", -1),
    "fees": ("fee_income", 1),
    "capacity": ("capacity_cost", -1),
    "clearing": ("cleared", -1),
}
STEPS = {"day": "%Y-%m-%d", "month": "%Y-%m", "year": "%Y"}


@dataclass
class Books:
    """The account's gains up to a span's end, by period and cause, and within the span each BRP's metered Wh."""

    flows: list[tuple[int, str, int]] = field(default_factory=list)
    metered_wh: Counter[str] = field(default_factory=Counter)
    waiting: int = 0

    @property
    def balance_cents(self) -> int:
        return sum(cents for _, _, cents in self.flows)


def books_of(basis: Basis, area: Area, span: Span) -> Books:
    """A store's are its ledger. For files they are computed, from the first period that the files hold."""
    if isinstance(basis, StoredBasis):
        tx, name = basis.tx, area.name
        metered = Counter(records.metered_by_brp(tx, name, span))
        return Books(ledger.flows(tx, name, span.end), metered, len(periods.waiting(tx, name, Span(end=span.end))))
    books = Books()
    for part in basis.parts(area, Span(end=span.end)):
        figures = settle(area, part, basis.inputs(area, part))
        books.waiting += len(figures.waiting)
        for _, start, *amounts in rows_of(figures.tables[ACCOUNT]):
            causes = zip(_COLUMNS.items(), amounts, strict=False)
            books.flows += [(start, cause, sign * cents) for (cause, (_, sign)), cents in causes]
        own = figures.tables[SETTLEMENTS].filter(pc.field("start") >= span.start)
        own = own.append_column("wh", pc.add(pc.abs(own["production_wh"]), pc.abs(own["consumption_wh"])))
        books.metered_wh.update(
            dict(rows_of(own.group_by("brp").aggregate([("wh", "sum")]).select(["brp", "wh_sum"])))
        )
    return books


def statement(accounts: Sequence[tuple[Books, Area, Span]], step: str) -> dict[str, object]:
    """A line for each local day, month or year in which money moved, in one area or summed over a coupling's."""
    opening = 0
    gains: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for books, area, span in accounts:
        opening += sum(cents for start, _, cents in books.flows if start < span.start)
        for start, cause, cents in books.flows:
            if start in span:
                gains[local_time(start, area.clock.zone).strftime(STEPS[step])][cause] += cents
    lines, balance = [], opening
    for label, gained in sorted(gains.items()):
        balance += gained.total()
        lines.append({step: label} | _columns([gained]) | {"balance": money_text(balance)})
    return {
        "currency": accounts[0][1].currency,
        "opening_balance": money_text(opening),
        "lines": lines,
        "total": _columns(gains.values()),
        "closing_balance": money_text(balance),
        "waiting_periods": sum(books.waiting for books, _, _ in accounts),
    }


def _columns(gains: Iterable[Counter[str]]) -> dict[str, str]:
    total: Counter[str] = Counter()
    for gained in gains:
        total.update(gained)
    return {column: money_text(sign * total[cause]) for cause, (column, sign) in _COLUMNS.items()}
