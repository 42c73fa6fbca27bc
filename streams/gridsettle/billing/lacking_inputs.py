"""Inputs that may concern a span, and do not count in it as was meant: refused, rejected, vanished or unread."""

from collections import Counter
from collections.abc import Iterator

from gridsettle.live.broken_messages import gist_of
from gridsettle.live.file_edits.vanished import vanished_from
from gridsettle.live.replacements import gist_of_rejected, is_answered
from gridsettle.model.facts import topic_of
from gridsettle.model.lacks import Lack, Unseen
from gridsettle.model.periods import Span, hull
from gridsettle.model.refusal import counted
from gridsettle.rules.area import Area
from gridsettle.store import file_rows, followed, rejections
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


def lacking_inputs(
    tx: Transaction, store: Store, area: Area, span: Span, now: int, unseen: Unseen
) -> Iterator[Lack]:
    for lack, reaches in unseen.lacks:
        if any(reach.concerns(area.name, span) for reach in reaches):
            yield lack._replace(span=span)
    for find in (_vanished, _rejected, _unread):
        yield from find(tx, store, area, span, unseen)
    yield from lacking_feed(tx, area, span, now)


def lacking_feed(tx: Transaction, area: Area, span: Span, now: int) -> Iterator[Lack]:
    if (feed := followed.status(tx, area.name)) and (unsure := feed.unsure(now)) and unsure.overlaps(span):
        advice = f"A running service catches up by itself once {feed.title} gives the prices."
        advice += f" {feed.advice}" * (not feed.error)
        yield Lack.of("feed", "", feed.text(now), advice.strip(), unsure.within(span))


def vanished_id(file: str) -> str:
    return Lack.of("vanished", file, "", "", Span()).id


def _vanished(tx: Transaction, store: Store, area: Area, span: Span, unseen: Unseen) -> Iterator[Lack]:
    for file in filter(unseen.has_file, file_rows.files_with_vanished(tx)):
        if rows := list(vanished_from(tx, store, file, area.name, span)):
            first = rows[0][0].payload.decode()[:300]
            text = f"{counted(len(rows), 'row')} vanished from {file} and still counted, such as {first}"
            advice = f"Put back what is gone, or run `gridsettle lacks --withdraw {vanished_id(file)}`."
            yield Lack.of("vanished", file, text, advice, hull([gist.span for _, gist in rows]).within(span))


def _rejected(tx: Transaction, store: Store, area: Area, span: Span, unseen: Unseen) -> Iterator[Lack]:
    market, days = store.market(tx), store.days(tx)
    for rejected, needs, file in rejections.touching(tx, span):
        if file and not unseen.has_file(file):
            continue
        gist = gist_of_rejected(tx, market, rejected)
        can_be_answered = needs is not None and bool(gist.subject and gist.cover)
        if gist.reach(tx, market).concerns(area.name, span) and not (
            needs is not None and is_answered(tx, days, gist, needs)
        ):
            text = f"a rejected message of {rejected.topic}, at {rejected.place}: {rejected.reason[:300]}"
            if can_be_answered:
                advice = f"{'Mend the file, or send' if file else 'Send'} it again with version {needs} or higher."
            else:
                advice = "It is not clear which fact it meant. Have the sender send that, and then dismiss this."
            lack = Lack.of("rejection", rejected.id, text, advice, span)
            yield lack._replace(id=f"rejection-{rejected.id}", table=gist.table)


def _unread(tx: Transaction, store: Store, area: Area, span: Span, unseen: Unseen) -> Iterator[Lack]:
    market, behind, hidden = store.market(tx), 0, Counter[str]()
    for table, count, payloads, is_hidden in unseen.unread:
        if payloads is not None:
            count = sum(
                gist_of(tx, market, table, each).reach(tx, market).concerns(area.name, span) for each in payloads
            )
        if is_hidden:
            hidden[table] += count
        else:
            behind += count
    if behind:
        text = f"the workers are {counted(behind, 'message')} behind the topics"
        yield Lack.of("topics", "", text, "Start a worker if none is running, and let it catch up.", span)
    for table, count in hidden.items():
        if count:
            text = f"{counted(count, 'message')} of {topic_of(table)} in or behind an open Kafka transaction"
            advice = "Wait for its sender to commit or abort, or for Kafka to time it out."
            yield Lack.of("transaction", table, text, advice, span)
