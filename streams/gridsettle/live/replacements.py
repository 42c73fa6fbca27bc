"""Whether the store has a fact that makes up for one which was rejected, or has vanished from its file."""

import base64
from collections.abc import Sequence

from gridsettle.live.broken_messages import Gist, gist_of
from gridsettle.model.facts import TABLE_OF_TOPIC
from gridsettle.model.journal import InputBarred
from gridsettle.model.outputs import Rejected
from gridsettle.model.periods import Span, hull, without
from gridsettle.rules.market import Market
from gridsettle.store import facts, journal, meters, readings, rejections
from gridsettle.store.days import Days
from gridsettle.store.sql import Transaction

# The time that a stored fact covers, and its version.
Versioned = tuple[Span, int]


def stored_rivals(tx: Transaction, days: Days, gist: Gist) -> list[Versioned]:
    if not gist.subject or not gist.cover:
        return []
    (name, *names), span = gist.subject, hull(gist.cover)
    if gist.table == "meters":
        found = [(row.valid_from, 1, row.version) for row in meters.rows(tx, [name])]
    elif gist.table == "activations":
        found = [
            (a.start, 1, a.version) for a in facts.activations_starting(tx, name, span.start) if a.bid in names
        ]
    elif gist.table == "schedules":
        own = (each for each in facts.schedules(tx, name, span, names[:1]) if each[:5] == gist.subject)
        found = [(each.start, each.seconds, each.version) for each in own]
    elif gist.table == "market_data":
        found = [(each.start, each.seconds, each.version) for each in facts.market_values(tx, name, span, names)]
    else:
        found = []
        for day in readings.stored_days(tx, days, span):
            runs = readings.load(tx, day, [name]).runs
            found += zip(runs.start.tolist(), (runs.end - runs.start).tolist(), runs.version.tolist(), strict=True)
    return [(Span(start, start + seconds), version) for start, seconds, version in found]


def has_version(stored: Sequence[Versioned], cover: Sequence[Span], least: int) -> bool:
    """Whether all of the cover has that version, or a higher one."""
    good = [span for span, version in stored if version >= least]
    return bool(cover) and not any(without(span, good) for span in cover)


def is_answered(tx: Transaction, days: Days, gist: Gist, least: int) -> bool:
    purged = [(span, least) for span in readings.purged(tx)] if gist.table != "meters" else []
    return has_version([*stored_rivals(tx, days, gist), *purged], gist.cover, least)


def version_needed(tx: Transaction, days: Days, gist: Gist, reason: str) -> int:
    """What stood when a message was rejected does not make up for it, unless it has a higher version."""
    if gist.version is not None and reason.startswith("conflict"):
        return gist.version + 1
    stored = stored_rivals(tx, days, gist)
    if gist.version is None:
        return max((version + 1 for span, version in stored if any(map(span.overlaps, gist.cover))), default=0)
    return gist.version + has_version(stored, gist.cover, gist.version)


def gist_of_rejected(tx: Transaction, market: Market, rejected: Rejected) -> Gist:
    payload = base64.b64decode(rejected.payload_base64)
    return gist_of(tx, market, TABLE_OF_TOPIC[rejected.topic], payload, rejected.positions)


def list_rejections(tx: Transaction, market: Market) -> None:
    """Anew, from the journal. Format 1 did not record which version answers one."""
    tx.rows("DELETE FROM rejections")
    for entry in journal.entries(tx, InputBarred):
        if rejected := rejections.by_id(tx, entry.rejection):
            gist = gist_of_rejected(tx, market, rejected)
            needs = entry.answered_by
            if needs is None and gist.version is not None:
                needs = gist.version + rejected.reason.startswith("conflict")
            rejections.add(tx, rejected.id, gist.span, needs)
