"""Derive a store's records, ledger and invoiced totals anew from the messages that it has published."""

import json
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

from gridsettle.billing.invoicing import note_invoiced
from gridsettle.live.clearing import postings_of
from gridsettle.model.journal import Cleared, Closed, Invoice
from gridsettle.model.outputs import SHADOWS, record_row
from gridsettle.model.periods import Span
from gridsettle.model.records import KINDS, Kind
from gridsettle.rules.area import Area
from gridsettle.settle.ledger import Posting, postings
from gridsettle.store import journal, ledger, messages, periods, records
from gridsettle.store.records import Revision
from gridsettle.store.sql import Transaction

_RECORDS_AT_ONCE = 5000


def restore(tx: Transaction, area: Area, now_ms: int) -> None:
    """Every period that has a record is then due, so that settling confirms or revises it."""
    tx.lock("settling")
    for table in ("postings", "balances"):
        tx.rows(f"DELETE FROM {table} WHERE area = ?", area.name)
    for kind in KINDS:
        _restore_records(tx, area, kind, "", messages.starting_with(tx, kind.name, f"{area.name}/"))
        for shadow in _shadow_names(tx):
            payloads = messages.starting_with(tx, SHADOWS, f"{shadow}/{kind.name}/{area.name}/")
            _restore_records(tx, area, kind, shadow, payloads)
    billed_in = {identity: run.run for run in journal.entries(tx, Closed, area.name) for identity in run.clearings}
    for clearing in journal.entries(tx, Cleared, area.name):
        ledger.post(tx, area.name, postings_of(clearing, area), billed_in.get(clearing.id))
    for invoice in journal.entries(tx, Invoice, area.name):
        note_invoiced(tx, invoice)
    periods.note_changes(tx, area.name, periods.with_records(tx, area, Span()), now_ms)


def _shadow_names(tx: Transaction) -> set[str]:
    """Also those that were dropped, since one may be named again."""
    markets = (json.loads(payload)["market"] for payload in messages.revisions(tx, "journal", "market"))
    return {
        shadow["name"] for market in markets for area in market["areas"].values() for shadow in area["shadows"]
    }


def _restore_records(tx: Transaction, area: Area, kind: Kind, shadow: str, payloads: Iterable[str]) -> None:
    histories = (list(group) for _, group in groupby(map(json.loads, payloads), itemgetter("id")))
    while batch := list(islice(histories, _RECORDS_AT_ONCE)):
        latest = (history[-1] for history in batch)
        revisions = [
            Revision(record_row(kind, m), m["revision"], m["status"], int(m["withdrawn"])) for m in latest
        ]
        records.put(tx, kind, revisions, shadow)
        for run, entries in ({} if shadow else _postings_by_run(kind, batch)).items():
            ledger.post(tx, area.name, entries, run)


def _postings_by_run(kind: Kind, histories: list[list[dict[str, Any]]]) -> dict[int | None, list[Posting]]:
    """A revision's postings belong to the run of the next final revision, if there is one."""
    by_run: defaultdict[int | None, list[Posting]] = defaultdict(list)
    for history in histories:
        old, unbilled = None, []
        for message in history:
            new = record_row(kind, message)
            unbilled += postings(kind, old, new)
            old = new
            if "run" in message:
                by_run[message["run"]] += unbilled
                unbilled = []
        by_run[None] += unbilled
    return by_run
