"""What the store asks of a database. Statements are written once, with ? for a parameter."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from gridsettle.model.records import Row


class StorageError(OSError):
    """The database failed. Nothing of the transaction was kept, unless it failed while committing."""


class Collision(StorageError):
    """Another worker got in the way. The transaction can be run again."""


class Transaction(Protocol):
    def rows(self, statement: str, *parameters: Any) -> list[Row]: ...

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str = "") -> None:
        """No two of the rows may have the same key, unless `on_conflict` does nothing."""

    def update(self, table: str, key: Sequence[str], columns: Sequence[str], rows: Sequence[Row]) -> None:
        """Each row has the columns' new values, then the key."""

    def among(self, statement: str, names: Sequence[str], *parameters: Any, to_change: bool = False) -> list[Row]:
        """Rows of a statement in which the table `wanted` has each `name`, and its `position` in the list.

        With `to_change`, no other transaction changes the rows that it found until this one ends.
        The statement may use `group_concat(text, separator)`.
        """

    def lock(self, name: str, *, shared: bool = False) -> None:
        """Until the transaction ends. Take locks in the order: offsets, settling, register, a table."""


class Database(Protocol):
    def transaction(self, *, writes: bool) -> AbstractContextManager[Transaction]:
        """One that only reads sees a single moment of the store. Any thread may open one."""

    def tables(self, tx: Transaction) -> set[str]: ...

    def statements(self, script: str) -> Iterator[str]:
        """A migration in this database's dialect."""

    def claim(self) -> None:
        """Called by a worker as it starts. Raises Refusal where there can be only one."""

    def shrink(self) -> None:
        """Gives the space of dropped tables back to the system."""

    def close(self) -> None: ...


def value(tx: Transaction, statement: str, *parameters: Any) -> Any:
    """The first cell of the first row, or None."""
    found = tx.rows(statement, *parameters)
    return found[0][0] if found else None


def delete(tx: Transaction, table: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
    statement = f"DELETE FROM {table} WHERE {' AND '.join(f'{column} = ?' for column in columns)}"
    for row in rows:
        tx.rows(statement, *row)


def replacing(key: Sequence[str], columns: Sequence[str]) -> str:
    return f"ON CONFLICT ({', '.join(key)}) DO UPDATE SET " + ", ".join(f"{c} = excluded.{c}" for c in columns)


def adding(table: str, key: Sequence[str], columns: Sequence[str]) -> str:
    sums = ", ".join(f"{column} = {table}.{column} + excluded.{column}" for column in columns)
    return f"ON CONFLICT ({', '.join(key)}) DO UPDATE SET {sums}"


IGNORING = "ON CONFLICT DO NOTHING"
WITHIN = "area = ? AND start >= ? AND start < ?"
