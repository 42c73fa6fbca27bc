"""The store's format version, and the steps from each version to the next.

A released migration never changes. A new format is a new file in migrations/, with the next number.
"""

import logging
from pathlib import Path

from gridsettle.model.refusal import Refusal
from gridsettle.store import settings
from gridsettle.store.repacking import repack_some
from gridsettle.store.sql import Database, StorageError, Transaction

log = logging.getLogger(__name__)

MIGRATIONS = sorted((Path(__file__).parent / "migrations").glob("*.sql"))
# A setting. It is not empty until all rows are in their new tables, and the old tables' space is given back.
_REPACKING = "repacking"


def migrate(database: Database, name: str, *, create: bool) -> None:
    """Brings the store to the newest format, or on from where that was interrupted. Any other is untouched."""
    with database.transaction(writes=False) as tx:
        found = _format_of(database, tx, name)
        if found == len(MIGRATIONS) and not settings.get(tx, _REPACKING):
            return
    if not found and not create:
        raise Refusal(f"{name}: holds no gridsettle store")
    with database.transaction(writes=True) as tx:
        tx.lock("format")
        for migration in MIGRATIONS[_format_of(database, tx, name) :]:
            for statement in database.statements(migration.read_text()):
                tx.rows(statement)
        settings.put(tx, "format", str(len(MIGRATIONS)))
        if found < len(MIGRATIONS) and not repack_some(database, tx):
            settings.put(tx, _REPACKING, "")
            return
    _repack(database, name)


def _repack(database: Database, name: str) -> None:
    log.warning("%s: packing its rows for the new store format. If interrupted, this goes on later", name)
    is_any_left = True
    while is_any_left:
        with database.transaction(writes=True) as tx:
            tx.lock("format")
            is_any_left = repack_some(database, tx)
    try:
        database.shrink()
    except StorageError as error:
        log.warning("%s. The store is whole, and keeps its free space for new rows", error)
    with database.transaction(writes=True) as tx:
        settings.put(tx, _REPACKING, "")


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
