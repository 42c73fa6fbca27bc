"""What a store holds, out of its packed rows."""

from gridsettle.store import bundles, ledger
from gridsettle.store.store import Store


def messages_in(store):
    """Every message, in the order of publication. `store` is one, or its URL."""
    if isinstance(store, str):
        with Store(store) as opened:
            return messages_in(opened)
    with store.reading() as tx:
        entries = [bundles.Entry(*row) for row in tx.rows(f"{bundles.SELECT} messages ORDER BY seq")]
        return [message for own in bundles.messages_in(tx, entries) for message in own]


def postings_in(store, area):
    return store.read(lambda tx: list(ledger.every_posting(tx, area)))
