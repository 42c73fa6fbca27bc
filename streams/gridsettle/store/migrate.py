"""The store's format version, and the steps from each version to the next.

A released migration never changes. A new format is a new file in migrations/, with the next number.
"""

from pathlib import Path

from gridsettle.model.refusal import Refusal
from gridsettle.store import settings
from gridsettle.store.sql import Database, Transaction

MIGRATIONS = sorted((Path(__file__).parent / "migrations").glob("*.sql"))


def migrate(database: Database, name: str, *, create: bool) -> None:
    """Brings the store to the newest format, all at once or not at all. Any other store is left untouched."""
    with database.transaction(writes=False) as tx:
        found = _format_of(database, tx, name)
    if found == len(MIGRATIONS):
        return
    if not found and not create:
        raise Refusal(f"{name}: holds no gridsettle store")
    with database.transaction(writes=True) as tx:
        tx.lock("format")
        for migration in MIGRATIONS[_format_of(database, tx, name) :]:
            for statement in database.statements(migration.read_text()):
                tx.rows(statement)
        settings.put(tx, "format", str(len(MIGRATIONS)))


def _format_of(database: Database, tx: Transaction, name: str) -> int:
    if not (tables := database.tables(tx)):
        return 0
    if not {"settings", "offsets"} <= tables or (found := settings.get(tx, "format")) is None:
        raise Refusal(f"{name}: holds tables that are not gridsettle's; give the store a database of its own")
    if int(found) > len(MIGRATIONS):
        raise Refusal(
            f"{name}: is in store format {found}, and this gridsettle reads up to {len(MIGRATIONS)}; upgrade it"
        )
    return int(found)
