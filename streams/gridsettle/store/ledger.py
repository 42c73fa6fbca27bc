"""The stored ledger: postings, which never change, and the balance of each account."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from gridsettle.model.invoice_lines import FIXED_FEES
from gridsettle.model.journal import Invoice
from gridsettle.model.periods import Span
from gridsettle.model.records import Row
from gridsettle.settle.ledger import BRP, BSP, Posting, movements
from gridsettle.store.packing import pack, unpack
from gridsettle.store.sql import WITHIN, Transaction, replacing, value

_PAGE = 200


def balances(tx: Transaction, area: str) -> dict[str, int]:
    """In cents. A party's balance is positive when the operator owes it money."""
    rows = tx.rows("SELECT account, cents FROM balances WHERE area = ? ORDER BY account", area)
    return {account: int(cents) for account, cents in rows}


def flows(tx: Transaction, area: str, until: int) -> list[tuple[int, str, int]]:
    """What the balancing account gained before this moment, by period and cause."""
    statement = (
        "SELECT start, cause, sum(gain_cents) FROM postings WHERE area = ? AND start < ? GROUP BY start, cause"
    )
    return tx.rows(statement, area, until)


def post(tx: Transaction, area: str, postings: Sequence[Posting], run: int | None = None) -> None:
    """Only the holder of the settling lock may call this."""
    if not postings:
        return
    add_postings(tx, area, postings, run)
    before = balances(tx, area)
    rows = [(area, account, str(before.get(account, 0) + cents)) for account, cents in movements(postings).items()]
    tx.insert("balances", ["area", "account", "cents"], rows, replacing(["area", "account"], ["cents"]))


def add_postings(tx: Transaction, area: str, postings: Iterable[Posting], run: int | None) -> None:
    """Leaves the balances as they are."""
    alike = defaultdict(list)
    for posting in postings:
        alike[posting[:2]].append(posting)
    rows = [
        (area, run, *shared, sum(each.gain_cents for each in own), pack([each[2:] for each in own]))
        for shared, own in alike.items()
    ]
    tx.insert("postings", ["area", "run", "start", "cause", "gain_cents", "packed"], rows)


def postings_in(tx: Transaction, area: str, span: Span, run: int | None = None) -> list[Posting]:
    """All of the span, or those that one run made final."""
    statement = f"SELECT start, cause, packed FROM postings WHERE {WITHIN}"
    of_run = () if run is None else (run,)
    rows = tx.rows(statement + " AND run = ?" * len(of_run), area, span.start, span.end, *of_run)
    return _unpacked(rows)


def every_posting(tx: Transaction, area: str) -> Iterator[Posting]:
    """Read a page at a time."""
    after, statement = 0, "SELECT seq, area, start, cause, packed FROM postings WHERE seq > ? ORDER BY seq LIMIT ?"
    while page := tx.rows(statement, after, _PAGE):
        yield from _unpacked(row[2:] for row in page if row[1] == area)
        after = page[-1][0]


def _unpacked(rows: Iterable[Row]) -> list[Posting]:
    return [Posting(start, cause, *each) for start, cause, packed in rows for each in unpack(packed)]


def assign_run(tx: Transaction, area: str, span: Span, run: int, *, with_clearings: bool) -> None:
    """A clearing goes to the next run, whatever its span."""
    tx.rows(f"UPDATE postings SET run = ? WHERE {WITHIN} AND run IS NULL", run, area, span.start, span.end)
    if with_clearings:
        tx.rows("UPDATE postings SET run = ? WHERE area = ? AND cause = 'clearing' AND run IS NULL", run, area)


def add_invoiced(tx: Transaction, invoice: Invoice) -> None:
    """Notes the part of its account's balance that an invoice covers."""
    area, account = invoice.area, invoice.account
    cents = -sum(line.cents for line in invoice.lines if line.item not in FIXED_FEES)
    before = value(tx, "SELECT invoiced_cents FROM balances WHERE area = ? AND account = ?", area, account)
    key, row = ["area", "account"], (area, account, "0", str(int(before or 0) + cents))
    tx.insert("balances", [*key, "cents", "invoiced_cents"], [row], replacing(key, ["invoiced_cents"]))


def exposures(tx: Transaction, area: str) -> dict[str, int]:
    """By the account of each BRP and provider, the cents that it owes and that are on no invoice yet."""
    rows = tx.rows("SELECT account, cents, invoiced_cents FROM balances WHERE area = ? ORDER BY account", area)
    return {name: int(invoiced) - int(cents) for name, cents, invoiced in rows if name.startswith((BRP, BSP))}
