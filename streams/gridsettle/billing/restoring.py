"""Derive a store's records, ledger and invoiced totals anew from the messages that it has published."""

import json
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import astuple
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

from gridsettle.billing.clearing import postings_of
from gridsettle.billing.closing import note_run
from gridsettle.live.revising import publish
from gridsettle.model.facts import TABLES
from gridsettle.model.journal import Cleared, Closed, InputBarred, Invoice, MarketAdopted
from gridsettle.model.outputs import JOURNAL, PRELIMINARY, REJECTED, SHADOWS, Published, Rejected, record_row
from gridsettle.model.periods import Span
from gridsettle.model.records import KINDS, Kind
from gridsettle.rules.area import Area
from gridsettle.settle.bearer_readings import is_unwanted_reading
from gridsettle.settle.ledger import Posting, postings
from gridsettle.settle.schedules import is_lateness
from gridsettle.store import journal, ledger, messages, periods, receivables, records, settings, sources
from gridsettle.store.records import Revision
from gridsettle.store.sql import WITHIN, Transaction, value

_RECORDS_AT_ONCE = 5000
_NUMBERED_ENTRIES = ("market", "clearing/", "close/", "invoice/")
_FACTS_AND_SUMS = (*TABLES, "offsets", "unassigned", "parked", "metered", "meter_steps", "editions")
# For the time of a restore, the status of a record that was published as final while its run never was.
_ORPHANED = "orphaned"
_ORPHANS = f"shadow = '' AND {WITHIN} AND status = '{_ORPHANED}' LIMIT 1"


def drop_unpublished(tx: Transaction) -> list[str]:
    """Of a store that was set back: whatever it has numbered since. Returns the ids of the decisions."""
    for topic in (*(kind.name for kind in KINDS), SHADOWS):
        messages.drop_unsent(tx, topic)
    return [each for kind in _NUMBERED_ENTRIES for each in messages.drop_unsent(tx, JOURNAL, kind)]


def take_back(tx: Transaction, published: Sequence[Published]) -> None:
    """Messages from the output topics."""
    unknown = messages.unlike(tx, [message for message in published if message.topic == REJECTED])
    new = [Rejected.model_validate_json(message.payload) for message in unknown]
    barring = [rejection for rejection in new if rejection.topic and not _is_kept(rejection.reason)]
    applied = sources.offsets(tx)
    if any(_is_applied(rejection.place, applied) for rejection in barring):
        _forget_facts(tx)
    messages.restore(tx, published)
    # The journal's own entry follows, unless it was lost before it was sent.
    messages.add_once(tx, [InputBarred.of(rejection).published_on(JOURNAL) for rejection in barring])


def _is_kept(reason: str) -> bool:
    """Whether the fact is stored all the same, since other rules or meter rows might let it count."""
    return is_lateness(reason) or is_unwanted_reading(reason)


def _is_applied(place: str, applied: Mapping[tuple[str, int], int]) -> bool:
    found = re.fullmatch(r"(.+)/([0-9]+)/([0-9]+)", place)
    return found is not None and int(found[3]) < applied.get((found[1], int(found[2])), 0)


def _forget_facts(tx: Transaction) -> None:
    """The store has decided a conflict anew, and otherwise than was published. So all is read again."""
    for table in _FACTS_AND_SUMS:
        tx.rows(f"DELETE FROM {table}")
    settings.put(tx, "purged", "[]")
    messages.drop_unsent(tx, REJECTED)
    messages.drop_unsent(tx, JOURNAL, "rejection/")


def restore(tx: Transaction, area: Area, now_ms: int) -> None:
    """Every period that has a record is then due, so that settling confirms or revises it."""
    tx.lock("settling")
    periods.note_changes(tx, area.name, [Span()], now_ms, touches=False)
    for table in ("postings", "balances", "closed_periods", *(kind.name for kind in KINDS)):
        tx.rows(f"DELETE FROM {table} WHERE area = ?", area.name)
    runs = {run.run: run for run in journal.entries(tx, Closed, area.name)}
    for kind in KINDS:
        _restore_records(tx, area, kind, "", messages.starting_with(tx, kind.name, f"{area.name}/"), runs)
        for shadow in _shadow_names(tx):
            payloads = messages.starting_with(tx, SHADOWS, f"{shadow}/{kind.name}/{area.name}/")
            _restore_records(tx, area, kind, shadow, payloads, runs)
    billed_in = {identity: run.run for run in runs.values() for identity in run.clearings}
    for clearing in journal.entries(tx, Cleared, area.name):
        ledger.post(tx, area.name, postings_of(clearing, area), billed_in.get(clearing.id))
    for invoice in journal.entries(tx, Invoice, area.name):
        ledger.add_invoiced(tx, invoice)
    receivables.derive(tx, area.name)
    periods.note_changes(tx, area.name, periods.with_records(tx, area, Span()), now_ms)
    _reopen_lost_runs(tx, area, now_ms // 1000)


def _reopen_lost_runs(tx: Transaction, area: Area, now: int) -> None:
    for part in periods.with_records(tx, area, Span()):
        if any(
            value(tx, f"SELECT 1 FROM {kind.name} WHERE {_ORPHANS}", area.name, *astuple(part)) for kind in KINDS
        ):
            changes = {
                kind: [
                    (each.row, each._replace(number=each.number + 1, status=PRELIMINARY))
                    for each in records.latest(tx, kind, area.name, part)
                    if each.status == _ORPHANED
                ]
                for kind in KINDS
            }
            publish(tx, area, "", changes, now)


def _shadow_names(tx: Transaction) -> set[str]:
    """Also those that were dropped, since one may be named again."""
    markets = (entry.market for entry in journal.entries(tx, MarketAdopted))
    return {
        shadow["name"] for market in markets for area in market["areas"].values() for shadow in area["shadows"]
    }


def _restore_records(
    tx: Transaction, area: Area, kind: Kind, shadow: str, payloads: Iterable[str], runs: Container[int]
) -> None:
    histories = (list(group) for _, group in groupby(map(json.loads, payloads), itemgetter("id")))
    while batch := list(islice(histories, _RECORDS_AT_ONCE)):
        revisions = [
            Revision(
                record_row(kind, last),
                last["revision"],
                _ORPHANED if "run" in last and last["run"] not in runs else last["status"],
                int(last["withdrawn"]),
            )
            for *_, last in batch
        ]
        records.put(tx, kind, revisions, shadow)
        for run, entries in ({} if shadow else _postings_by_run(kind, batch, runs)).items():
            ledger.post(tx, area.name, entries, run)
        note_run(tx, area, max(message.get("run", 0) for history in batch for message in history))


def _postings_by_run(
    kind: Kind, histories: list[list[dict[str, Any]]], runs: Container[int]
) -> dict[int | None, list[Posting]]:
    """A revision's postings belong to the run of the next final revision, if there is one."""
    by_run: defaultdict[int | None, list[Posting]] = defaultdict(list)
    for history in histories:
        old, unbilled = None, []
        for message in history:
            new = record_row(kind, message)
            unbilled += postings(kind, old, new)
            old = new
            if message.get("run", 0) in runs:
                by_run[message["run"]] += unbilled
                unbilled = []
        by_run[None] += unbilled
    return by_run
