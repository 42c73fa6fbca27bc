"""Recompute a span from the stored facts, and check sums, records, postings and invoices against each other."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gridsettle.analysis.grid_balance import grid_balances
from gridsettle.analysis.invoice_audit import invoice_findings
from gridsettle.billing.clearing import postings_of
from gridsettle.live.recounting import recount
from gridsettle.live.settling import stored_inputs
from gridsettle.model.journal import Cleared
from gridsettle.model.outputs import record_fields, record_id, record_row
from gridsettle.model.periods import LATEST, Span, utc_text
from gridsettle.model.records import GRID_KINDS, KINDS, Kind, Row, rows_of
from gridsettle.model.units import money_text
from gridsettle.rules.area import Area
from gridsettle.settle.figures import settle
from gridsettle.settle.ledger import Posting, postings
from gridsettle.settle.register import Holder
from gridsettle.settle.volumes import Inputs
from gridsettle.store import held_periods, journal, ledger, messages, periods, records
from gridsettle.store.records import Revision
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


@dataclass
class Audit:
    """`checked` counts what was compared. Periods that are still to be settled or restated are not recomputed."""

    store: Store
    tx: Transaction
    area: Area
    checked: Counter[str] = field(default_factory=Counter)

    def findings(self, span: Span) -> Iterator[str]:
        tx, area, market = self.tx, self.area, self.store.market(self.tx)
        unsettled = periods.unsettled(tx, area) + held_periods.spans(tx, area, span)
        clearings = [p for entry in journal.entries(tx, Cleared, area.name) for p in postings_of(entry, area)]
        for part in periods.with_anything(tx, area, span):
            stored = stored_inputs(tx, market, area, part)
            holders, metered, steps = recount(tx, market, self.store.days(tx), area, part)
            fresh = replace(stored, holders=holders, metered=metered, steps=steps)
            kept, recounted = (_sums(each, area, part) for each in (stored, fresh))
            yield from self._differences("sum", kept, "the readings give", recounted)
            figures, due = settle(area, part, fresh), [p for p in clearings if p.start in part]
            revisions = {kind: records.latest(tx, kind, area.name, part) for kind in KINDS}
            for kind, latest in revisions.items():
                standing = _by_id(kind, (each.row for each in latest if not each.withdrawn), unsettled)
                computed = _by_id(kind, rows_of(figures.tables[kind]), unsettled)
                yield from self._differences("record", standing, "the facts give", computed)
                yield from self._unpublished(kind, latest)
                due += [posting for each in latest for posting in postings(kind, None, each.row)]
            of_grid = (
                [each.row for each in revisions[kind] if not each.withdrawn and _is_settled(each.row, unsettled)]
                for kind in GRID_KINDS
            )
            for key, found, right in grid_balances(area, part, fresh, *of_grid):
                yield from self._differences(
                    "grid area balance", {key: found}, "its net import gives", {key: right}
                )
            posted = _netted(ledger.postings_in(tx, area.name, part))
            yield from self._differences("posting", posted, "the records give", _netted(due))
        yield from self._balances()
        yield from invoice_findings(tx, area, span, self._differences)

    def _differences(
        self, noun: str, stored: Mapping[str, Any], source: str, right: Mapping[str, Any]
    ) -> Iterator[str]:
        for key in sorted(stored.keys() | right.keys()):
            self.checked[noun] += 1
            if (found := stored.get(key)) != (wanted := right.get(key)):
                if isinstance(found, dict) and isinstance(wanted, dict):
                    names = [name for name in wanted if found.get(name) != wanted[name]]
                    found, wanted = ({name: each.get(name) for name in names} for each in (found, wanted))
                yield f"{noun} {key}: the store has {found or 'none'}, but {source} {wanted or 'none'}"

    def _unpublished(self, kind: Kind, latest: list[Revision]) -> Iterator[str]:
        by_id = {record_id(kind, record_fields(kind, each.row)): each for each in latest}
        histories = messages.revisions(self.tx, kind.name, by_id)
        for identity, (row, number, status, withdrawn) in by_id.items():
            history = histories[identity]
            last = json.loads(history[-1]) if history else {}
            said = (len(history), record_row(kind, last), *map(last.get, ("revision", "status", "withdrawn")))
            if said != (number, row, number, status, withdrawn):
                yield f"record {kind.name} {identity}: revision {number} is not what was published"

    def _balances(self) -> Iterator[str]:
        moved, gained = Counter[str](), Counter[tuple[int, str]]()
        for posting in ledger.every_posting(self.tx, self.area.name):
            moved[posting.payer] -= posting.cents
            moved[posting.payee] += posting.cents
            gained[posting[:2]] += posting.gain_cents
        for start, cause, cents in ledger.flows(self.tx, self.area.name, LATEST):
            if cents != gained[start, cause]:
                found, right = money_text(cents), money_text(gained[start, cause])
                yield f"flow {utc_text(start)} {cause}: the store has {found}, but the postings give {right}"
        balances = ledger.balances(self.tx, self.area.name)
        yield from self._differences("balance", _in_money(balances), "the postings give", _in_money(moved))
        if total := sum(balances.values()):
            yield f"the accounts of {self.area.name} sum to {money_text(total)}, not 0"


def _sums(inputs: Inputs, area: Area, part: Span) -> dict[str, Any]:
    """The area's own. Another's are checked with that area."""
    totals: dict[str, Counter[str]] = {}
    own = np.array([holder.area == area.name for holder in inputs.holders], bool)
    names = [_name_of(holder) for holder in inputs.holders]
    metered, steps = inputs.metered.take(own[inputs.metered.holder]), inputs.steps.take(own[inputs.steps.holder])
    for holder, start, *figures in zip(*(column.tolist() for column in metered), strict=True):
        key = "/".join([utc_text(start), names[holder]])
        totals.setdefault(key, Counter()).update(dict(zip(inputs.metered._fields[2:], figures, strict=True)))
    for holder, moment, change in zip(*(column.tolist() for column in steps), strict=True):
        if moment < part.end:
            key = "/".join([utc_text(max(moment, part.start)), names[holder], "valid meters"])
            totals.setdefault(key, Counter()).update(change=change)
    return {key: dict(total) for key, total in totals.items() if any(total.values())}


def _name_of(holder: Holder) -> str:
    return "/".join([*holder[:3], *holder[4:]]).rstrip("/")


def _is_settled(row: Row, unsettled: list[Span]) -> bool:
    return not any(row[1] in span for span in unsettled)


def _by_id(kind: Kind, rows: Iterable[Row], but_for: list[Span]) -> dict[str, Any]:
    fields = (record_fields(kind, row) for row in rows if _is_settled(row, but_for))
    return {f"{kind.name} {record_id(kind, each)}": each for each in fields}


def _netted(entries: Iterable[Posting]) -> dict[str, str]:
    cents: Counter[str] = Counter()
    for start, cause, payer, payee, amount, _ in entries:
        cents[f"{utc_text(start)} {cause} from {payer} to {payee}"] += amount
    return _in_money(cents)


def _in_money(cents: Mapping[str, int]) -> dict[str, str]:
    return {key: money_text(amount) for key, amount in cents.items() if amount}
