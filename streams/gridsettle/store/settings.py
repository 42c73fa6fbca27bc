"""Single values that describe the store."""

from gridsettle.store.sql import Transaction, replacing, value


def get(tx: Transaction, name: str) -> str | None:
    found: str | None = value(tx, "SELECT value FROM settings WHERE name = ?", name)
    return found


def put(tx: Transaction, name: str, text: str) -> None:
    tx.insert("settings", ["name", "value"], [(name, text)], replacing(["name"], ["value"]))
