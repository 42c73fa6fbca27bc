"""The latest revision of each record.

A close notes only which periods it has closed. A row that was preliminary then is read as the next revision.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from gridsettle.model.outputs import FINAL, PRELIMINARY
from gridsettle.model.periods import Span
from gridsettle.model.records import Figures, Kind, Row, kinds_under
from gridsettle.rules.area import Area
from gridsettle.store import periods
from gridsettle.store.sql import WITHIN, Transaction, replacing

IS_PRELIMINARY = f"(status = '{PRELIMINARY}' AND coalesce(last_run, 0) <= after_run)"
_IS_CLOSED = f"shadow = '' AND status = '{PRELIMINARY}' AND last_run > after_run"
_REVISION = (
    f"revision + CASE WHEN {_IS_CLOSED} THEN 1 ELSE 0 END, "
    f"CASE WHEN {_IS_CLOSED} THEN '{FINAL}' ELSE status END, withdrawn"
)


class Revision(NamedTuple):
    """A record that no longer has a basis is `withdrawn`, with nothing left in its row."""

    row: Row
    number: int
    status: str
    withdrawn: int


def with_runs(span: Span) -> str:
    """The join that `IS_PRELIMINARY` needs. Without the span, PostgreSQL would read every closed period."""
    runs = f"SELECT * FROM closed_periods WHERE start >= {span.start:d} AND start < {span.end:d}"
    return f"LEFT JOIN ({runs}) AS runs USING (area, start)"


def latest(tx: Transaction, kind: Kind, area: str, span: Span, shadow: str = "") -> list[Revision]:
    """Sorted by key."""
    rows = tx.rows(
        f"SELECT {', '.join(kind.index)}, {_REVISION} FROM {kind.name} {with_runs(span)} "
        f"WHERE shadow = ? AND {WITHIN} ORDER BY {', '.join(_key(kind))}",
        *(shadow, area, span.start, span.end),
    )
    return [Revision(row[:-3], *row[-3:]) for row in rows]


def page(
    tx: Transaction, kind: Kind, area: str, span: Span, brp: str | None, after: Row | None, most: int
) -> list[Revision]:
    """Standing records by key. `after` is a key without its area."""
    key = _key(kind)[2:]
    conditions: dict[str, Row] = {WITHIN: (area, max(span.start, after[0] if after else 0), span.end)}
    if brp is not None:
        conditions["brp = ?"] = (brp,)
    if after:
        conditions[f"({', '.join(key)}) > ({', '.join('?' * len(key))})"] = after
    rows = tx.rows(
        f"SELECT {', '.join(kind.index)}, {_REVISION} FROM {kind.name} {with_runs(span)} "
        f"WHERE shadow = '' AND withdrawn = 0 AND {' AND '.join(conditions)} ORDER BY {', '.join(key)} LIMIT ?",
        *chain(*conditions.values()),
        most,
    )
    return [Revision(row[:-3], *row[-3:]) for row in rows]


def keys(tx: Transaction, kind: Kind, area: str, span: Span, party: str | None) -> list[Row]:
    """Of all records, withdrawn ones too. A `party` is the BRP or the provider."""
    key, only = _key(kind)[1:], () if party is None else (party,)
    return tx.rows(
        f"SELECT {', '.join(key)} FROM {kind.name} WHERE shadow = '' AND {WITHIN}"
        f"{f' AND {key[2]} = ?' * len(only)} ORDER BY {', '.join(key)}",
        *(area, span.start, span.end, *only),
    )


def put(tx: Transaction, kind: Kind, revisions: Sequence[Revision], shadow: str = "") -> None:
    """Of one area."""
    if not revisions:
        return
    starts, statement = (
        [each.row[1] for each in revisions],
        f"SELECT start, last_run FROM closed_periods WHERE {WITHIN}",
    )
    runs: dict[int, int] = dict(tx.rows(statement, revisions[0].row[0], min(starts), max(starts) + 1))
    key = _key(kind)
    rest = [*(column.held_as for column in kind.figures), "revision", "status", "withdrawn", "after_run"]
    rows = [(shadow, *each.row, *each[1:], runs.get(each.row[1], 0)) for each in revisions]
    tx.insert(kind.name, key + rest, rows, replacing(key, rest))


def preliminary_counts(tx: Transaction, kind: Kind, area: str, span: Span) -> dict[int, int]:
    """By start, in order of time. Withdrawn records count too."""
    statement = f"SELECT start, count(*) FROM {kind.name} {with_runs(span)} WHERE shadow = '' AND {WITHIN}"
    return dict(
        tx.rows(f"{statement} AND {IS_PRELIMINARY} GROUP BY start ORDER BY start", area, span.start, span.end)
    )


def make_final(tx: Transaction, area: str, starts: Iterable[int], run: int) -> None:
    """All records that these periods have now. The run is later than any before it."""
    key = ["area", "start"]
    tx.insert(
        "closed_periods", [*key, "last_run"], [(area, at, run) for at in starts], replacing(key, ["last_run"])
    )


def figures(tx: Transaction, area: Area, span: Span, shadow: str = "") -> Iterator[Figures]:
    """What stands in the span, in parts of bounded size and in order of time."""
    for part in periods.parts(tx, area, span):
        tables = {
            kind: kind.table([r.row for r in latest(tx, kind, area.name, part, shadow) if not r.withdrawn])
            for kind in kinds_under(shadow)
        }
        yield Figures(tables, periods.waiting(tx, area.name, part, shadow))


def metered_by_brp(tx: Transaction, area: str, span: Span) -> dict[str, int]:
    """Wh produced and consumed, each period's without its sign."""
    return dict(
        tx.rows(
            "SELECT brp, sum(abs(production_wh) + abs(consumption_wh)) FROM settlements "
            f"WHERE shadow = '' AND {WITHIN} AND withdrawn = 0 GROUP BY brp",
            *(area, span.start, span.end),
        )
    )


def _key(kind: Kind) -> list[str]:
    return ["shadow", *(column.held_as for column in kind.key)]
