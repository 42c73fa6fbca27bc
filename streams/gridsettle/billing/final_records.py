"""A party's records as a run left them, beside what the runs before it had billed."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import msgspec

from gridsettle.model.journal import Closed
from gridsettle.model.outputs import record_id
from gridsettle.model.periods import utc_text
from gridsettle.model.records import REMUNERATIONS, SETTLEMENTS
from gridsettle.rules.area import Area
from gridsettle.store import messages, periods, records
from gridsettle.store.sql import Transaction

KIND_OF_ROLE = {"brp": SETTLEMENTS, "bsp": REMUNERATIONS}

Message = dict[str, Any]


class FinalRecord(NamedTuple):
    """Two final revisions. They are the same one where the run did not revise the record."""

    before: Message | None
    after: Message


def final_records(
    tx: Transaction, area: Area, run: Closed, runs: Sequence[Closed], role: str, party: str | None = None
) -> Iterator[FinalRecord]:
    """Of all the run's span, in order of time."""
    kind, so_far = KIND_OF_ROLE[role], {each.run for each in runs if each.run <= run.run}
    names = [column.name for column in kind.key]
    for part in periods.with_records(tx, area, run.span):
        identities = [
            record_id(kind, dict(zip(names, key, strict=True)) | {"start": utc_text(key[1])})
            for key in records.keys(tx, kind, area.name, part, party)
        ]
        payloads = messages.revisions(tx, kind.name, identities)
        for identity in identities:
            of_runs = (msgspec.json.decode(payload) for payload in payloads[identity] if '"run"' in payload)
            if not (finals := [message for message in of_runs if message.get("run") in so_far]):
                continue
            *earlier, last = finals
            yield FinalRecord(last if last["run"] < run.run else earlier[-1] if earlier else None, last)
