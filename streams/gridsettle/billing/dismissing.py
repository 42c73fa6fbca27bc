"""The operator's two answers to an item that a span lacks: let it pass, or withdraw rows that have vanished."""

import uuid
from collections.abc import Collection, Sequence

from gridsettle.billing.lacking_inputs import vanished_id
from gridsettle.live.engine import Engine
from gridsettle.live.file_edits.vanished import keep, vanished_from, withdraw
from gridsettle.model.journal import Dismissed, DismissedLack
from gridsettle.model.lacks import NOT_TO_DISMISS, Lack, Unseen
from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.rules.area import Area
from gridsettle.store import file_rows, journal, sources
from gridsettle.store.file_rows import FileRow
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


def chosen(lacks: Sequence[Lack], names: Collection[str]) -> list[Lack]:
    """By their id, or their kind."""
    return [lack for lack in lacks if lack.id in names or lack.kind in names]


def dismiss(tx: Transaction, store: Store, area: Area, lacks: Sequence[Lack], reason: str, now: int) -> None:
    """Another area's item is dismissed in that area, and so for all that it holds up."""
    for name in dict.fromkeys(lack.area for lack in lacks):
        own = [lack.at_home() for lack in lacks if lack.area == name]
        _dismiss(tx, store, store.market(tx).areas[name or area.name], own, reason, now)


def _dismiss(tx: Transaction, store: Store, area: Area, lacks: Sequence[Lack], reason: str, now: int) -> None:
    for lack in lacks:
        if lack.kind in NOT_TO_DISMISS:
            raise Refusal(f"--dismiss: {lack.id} cannot be dismissed: {lack.text}. {lack.advice}")
        if lack.kind == "vanished":
            keep(tx, _rows_of(tx, store, area, lack))
    items = [
        DismissedLack(
            id=lack.id,
            text=lack.text,
            start=utc_text(lack.span.start),
            end=utc_text(lack.span.end),
            state=lack.state,
        )
        for lack in lacks
    ]
    identity = f"dismissal/{area.name}/{utc_text(now)}/{uuid.uuid4().hex[:8]}"
    journal.add(tx, Dismissed(id=identity, at=utc_text(now), area=area.name, reason=reason, lacks=items))


def withdraw_vanished(tx: Transaction, engine: Engine, area: Area, lacks: Sequence[Lack], unseen: Unseen) -> int:
    """Returns how many rows there were."""
    count = 0
    for lack in lacks:
        if lack.kind != "vanished":
            raise Refusal(f"--withdraw: {lack.id} is not about rows that have vanished from a file")
        present = sources.files(tx) if unseen.files is None else unseen.files
        withdraw(tx, engine, rows := _rows_of(tx, engine.store, area, lack), present)
        count += len(rows)
    return count


def _rows_of(tx: Transaction, store: Store, area: Area, lack: Lack) -> list[FileRow]:
    files = (file for file in file_rows.files_with_vanished(tx) if vanished_id(file) == lack.at_home().id)
    return [row for file in files for row, _ in vanished_from(tx, store, file, lack.area or area.name, lack.span)]
