"""Stored readings: a row for each meter and day. A value that spans days stands whole in each of them."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridsettle.model.consecutive_readings import Runs
from gridsettle.model.periods import Span, united
from gridsettle.model.units import Ints
from gridsettle.store import blocks, settings
from gridsettle.store.days import Days
from gridsettle.store.sql import IGNORING, Transaction, delete, value

_MANY_BLOCKS = 100


class Stored(NamedTuple):
    """The runs of some meters on one day, and by each meter's key the id of its row."""

    runs: Runs
    ids: dict[int, int]


def load(
    tx: Transaction, day: Span, meters: Sequence[str], keys: Ints | None = None, *, to_change: bool = False
) -> Stored:
    """Of the meters that `keys` index, or of them all."""
    keys = np.arange(len(meters)) if keys is None else keys
    found = tx.among(
        "SELECT position, id, runs, wh FROM wanted CROSS JOIN readings WHERE day = ? AND meter = name",
        [meters[key] for key in keys.tolist()],
        day.start,
        to_change=to_change,
    )
    positions, ids, headers, values = zip(*found, strict=True) if found else ((), (), (), ())
    own = keys[np.array(positions, np.int64)].tolist()
    return Stored(blocks.decode(own, headers, values), dict(zip(own, ids, strict=True)))


def add(tx: Transaction, day: Span, meters: Sequence[str], stored: Stored, new: Runs) -> None:
    """If another worker has meanwhile made one of these rows, the insert collides and all is tried again."""
    is_block = (np.bincount(new.key)[new.key] == 1) & ~np.isin(new.key, stored.runs.key)
    if np.count_nonzero(is_block) >= _MANY_BLOCKS:
        new = new.take(~np.isin(new.key, _add_alike(tx, day, meters, new.take(is_block))))
        if not len(new.key):
            return
    kept = stored.runs.take(np.isin(stored.runs.key, new.key))
    encoded = list(zip(*blocks.encode(Runs.joined([kept, new]) if len(kept.key) else new), strict=True))
    ids, start = stored.ids, day.start
    tx.update(
        "readings", ["id"], ["runs", "wh"], [(runs, wh, ids[key]) for key, runs, wh in encoded if key in ids]
    )
    fresh = [(start, meters[key], runs, wh) for key, runs, wh in encoded if key not in ids]
    tx.insert("readings", ["day", "meter", "runs", "wh"], fresh)


def _add_alike(tx: Transaction, day: Span, meters: Sequence[str], runs: Runs) -> Ints:
    """Returns the keys of those that it stored. The database cuts them apart, far quicker than they are bound."""
    keys, headers, values = blocks.encode_alike(runs)
    header, run = (
        f"substr(?, CAST(position AS INTEGER) * {size} + 1, {size})"
        for size in (len(headers) // len(keys), len(values) // len(keys))
    )
    statement = f"INSERT INTO readings (day, meter, runs, wh) SELECT ?, name, {header}, {run} FROM wanted"
    tx.among(statement, [meters[key] for key in keys.tolist()], day.start, headers, values)
    return keys


def remove(tx: Transaction, stored: Stored) -> Stored:
    """Returns what is left of it, which is nothing."""
    delete(tx, "readings", ["id"], [(identity,) for identity in stored.ids.values()])
    return Stored(blocks.decode([], [], []), {})


def stored_days(tx: Transaction, days: Days, span: Span) -> Iterator[Span]:
    """The days that overlap the span and hold any reading."""
    since = days.at(span.start).start
    while (start := value(tx, "SELECT min(day) FROM readings WHERE day >= ?", since)) is not None:
        if start >= span.end:
            return
        yield (day := days.at(start))
        since = day.end


def purged(tx: Transaction) -> list[Span]:
    """The spans whose readings are deleted, or about to be."""
    return [Span(*ends) for ends in json.loads(settings.get(tx, "purged") or "[]")]


def add_purged(tx: Transaction, day: Span) -> None:
    settings.put(tx, "purged", json.dumps([(span.start, span.end) for span in united([*purged(tx), day])]))


def delete_some_purged(tx: Transaction) -> bool:
    """Whether there were any left."""
    some = "SELECT id FROM readings WHERE day >= ? AND day < ? LIMIT 20000"
    statement = f"DELETE FROM readings WHERE id IN ({some}) RETURNING id"
    return any(tx.rows(statement, span.start, span.end) for span in purged(tx))


def note_unassigned(tx: Transaction, day: Span, meters: Sequence[str]) -> None:
    tx.insert("unassigned", ["day", "meter"], [(day.start, meter) for meter in sorted(meters)], IGNORING)


def forget_unassigned(tx: Transaction, day: Span, meters: Sequence[str]) -> None:
    tx.among("DELETE FROM unassigned WHERE day = ? AND meter IN (SELECT name FROM wanted)", meters, day.start)


def unassigned(tx: Transaction, days: Span) -> list[tuple[str, int, int]]:
    """Each meter with readings that no row of it holds, and the starts of the first and last such day."""
    statement = (
        "SELECT meter, min(day), max(day) FROM unassigned WHERE day >= ? AND day < ? GROUP BY meter ORDER BY meter"
    )
    return tx.rows(statement, days.start, days.end)


def newest_stray(tx: Transaction) -> str | None:
    """A meter whose readings no row holds, or cannot be read until one comes."""
    found: str | None = value(tx, "SELECT meter FROM unassigned ORDER BY day DESC, meter DESC LIMIT 1")
    return found or value(tx, "SELECT meter FROM parked ORDER BY seq DESC LIMIT 1")


def unassigned_by_day(tx: Transaction, days: Span) -> dict[int, list[str]]:
    found = defaultdict(list)
    for day, meter in tx.rows(
        "SELECT day, meter FROM unassigned WHERE day >= ? AND day < ?", days.start, days.end
    ):
        found[day].append(meter)
    return found


def park(tx: Transaction, meter: str, place: str, payload: bytes) -> None:
    tx.insert("parked", ["meter", "place", "payload"], [(meter, os.fsencode(place), payload)])


def unpark(tx: Transaction, meters: Sequence[str]) -> Iterator[list[tuple[str, bytes]]]:
    """Takes out the places and payloads that wait for these meters, a few at a time and oldest first."""
    oldest = "SELECT seq FROM parked WHERE meter IN (SELECT name FROM wanted) ORDER BY seq LIMIT 200"
    while taken := tx.among(f"DELETE FROM parked WHERE seq IN ({oldest}) RETURNING seq, place, payload", meters):
        yield [(os.fsdecode(place), payload) for _, place, payload in sorted(taken)]


def parked_payloads(tx: Transaction, most: int) -> list[tuple[str, bytes]]:
    return tx.rows("SELECT meter, payload FROM parked ORDER BY seq LIMIT ?", most)


def parked(tx: Transaction) -> list[tuple[str, int]]:
    """Each meter that messages wait for, and how many."""
    return tx.rows("SELECT meter, count(*) FROM parked GROUP BY meter ORDER BY meter")
