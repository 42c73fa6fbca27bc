"""What monitoring reads. Each query follows an index over a bounded range, however long the history."""

from typing import NamedTuple

from gridsettle.model.periods import Span
from gridsettle.store.sql import WITHIN, Transaction, value

_STANDING = f"shadow = '' AND withdrawn = 0 AND {WITHIN}"
_MOST_COUNTED = 100_000


class Newest(NamedTuple):
    start: int
    direction: str | None
    up_wh: int
    down_wh: int
    price_short_micros: int | None
    price_long_micros: int | None
    day_ahead_price_micros: int | None


def newest(tx: Transaction, area: str) -> Newest | None:
    """The prices of the newest settled period."""
    rows = tx.rows(
        f"SELECT {', '.join(Newest._fields)} FROM prices WHERE shadow = '' AND area = ? AND withdrawn = 0 "
        "ORDER BY start DESC LIMIT 1",
        area,
    )
    return Newest(*rows[0]) if rows else None


def waiting_by_cause(tx: Transaction, area: str) -> dict[str, int]:
    """Counts the newest `_MOST_COUNTED` at most."""
    return dict(
        tx.rows(
            "SELECT lacks, count(*) FROM (SELECT lacks FROM waiting WHERE shadow = '' AND area = ? "
            "ORDER BY start DESC LIMIT ?) AS newest GROUP BY lacks",
            *(area, _MOST_COUNTED),
        )
    )


def outbox_backlog(tx: Transaction) -> int:
    """Up to `_MOST_COUNTED`. A store that Kafka has never fed sends nothing, so nothing of it is overdue."""
    if not tx.rows("SELECT 1 FROM offsets LIMIT 1"):
        return 0
    statement = (
        "SELECT sum(count) FROM (SELECT count FROM messages WHERE is_sent = 0 ORDER BY seq LIMIT ?) AS oldest"
    )
    return min(int(value(tx, statement, _MOST_COUNTED) or 0), _MOST_COUNTED)


def imbalance_by_brp(tx: Transaction, area: str, span: Span) -> dict[str, int]:
    """In Wh, over all portfolios."""
    statement = f"SELECT brp, sum(imbalance_wh) FROM settlements WHERE {_STANDING} GROUP BY brp"
    return dict(tx.rows(statement, area, span.start, span.end))


def missing_readings(tx: Transaction, area: str, span: Span) -> int:
    """A meter counts once for each period that it lacks."""
    statement = f"SELECT sum(missing_meters) FROM settlements WHERE {_STANDING}"
    return int(value(tx, statement, area, span.start, span.end) or 0)


def unposted_cents(tx: Transaction, area: str, span: Span) -> int:
    """How far the postings for energy are from the account's records, summed over periods without sign."""
    bounds = (area, span.start, span.end)
    cents = value(
        tx,
        "SELECT sum(abs(gap)) FROM (SELECT sum(cents) AS gap FROM ("
        f"SELECT start, imbalance_income_cents - activation_cost_cents AS cents FROM account WHERE {_STANDING} "
        "UNION ALL SELECT start, -gain_cents FROM postings "
        f"WHERE {WITHIN} AND cause IN ('imbalance', 'activation')) AS sides GROUP BY start) AS gaps",
        *(*bounds, *bounds),
    )
    return int(cents or 0)
