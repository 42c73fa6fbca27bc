"""The stored ledger: postings, which never change, and the balance of each account."""

from collections.abc import Sequence

from gridsettle.settle.ledger import BALANCING, Posting, movements
from gridsettle.store.sql import Transaction, replacing


def balances(tx: Transaction, area: str) -> dict[str, int]:
    """In cents. A party's balance is positive when the operator owes it money."""
    rows = tx.rows("SELECT account, cents FROM balances WHERE area = ? ORDER BY account", area)
    return {account: int(cents) for account, cents in rows}


def flows(tx: Transaction, area: str, until: int) -> list[tuple[int, str, int]]:
    """What the balancing account gained before this moment, by period and cause."""
    return tx.rows(
        "SELECT start, cause, sum(CASE WHEN payee = ? THEN cents ELSE -cents END) FROM postings "
        "WHERE area = ? AND start < ? GROUP BY start, cause",
        *(BALANCING, area, until),
    )


def post(tx: Transaction, area: str, postings: Sequence[Posting]) -> None:
    """Only the holder of the settling lock may call this."""
    if not postings:
        return
    tx.insert("postings", ["area", *Posting._fields], [(area, *posting) for posting in postings])
    before = balances(tx, area)
    rows = [(area, account, str(before.get(account, 0) + cents)) for account, cents in movements(postings).items()]
    tx.insert("balances", ["area", "account", "cents"], rows, replacing(["area", "account"], ["cents"]))
