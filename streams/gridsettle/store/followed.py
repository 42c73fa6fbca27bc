"""The status of each followed area's feed. A rebuild does without it, and the next poll makes it anew."""

import json

from gridsettle.model.feed_status import FeedStatus, Glimpse
from gridsettle.store import settings
from gridsettle.store.sql import Transaction


def status(tx: Transaction, area: str) -> FeedStatus | None:
    stored = settings.get(tx, f"feed/{area}")
    found = FeedStatus(**json.loads(stored)) if stored else None
    return found._replace(glimpse=Glimpse(*found.glimpse)) if found and found.glimpse else found


def put(tx: Transaction, area: str, new: FeedStatus | None) -> None:
    settings.put(tx, f"feed/{area}", json.dumps(new._asdict()) if new else "")
