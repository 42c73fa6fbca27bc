"""How many messages a store has applied."""

from gridsettle.store import sources
from gridsettle.store.store import Store


def applied(url):
    with Store(url) as store:
        return sum(store.read(sources.offsets).values())
