"""Senders' word that a table is complete up to a time."""

from gridsettle.store.sql import IGNORING, Transaction, value


def add(tx: Transaction, area: str, table: str, version: int, until: int) -> None:
    tx.insert("marks", ["area", "name", "version", "until"], [(area, table, version, until)], IGNORING)


def complete_until(tx: Transaction, area: str, table: str) -> int | None:
    """The latest time of the highest version, so that a higher version can take a mark back."""
    statement = "SELECT until FROM marks WHERE area = ? AND name = ? ORDER BY version DESC, until DESC LIMIT 1"
    found: int | None = value(tx, statement, area, table)
    return found
