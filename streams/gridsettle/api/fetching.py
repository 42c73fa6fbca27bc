"""Fetch prices into a folder: the user's for `gridsettle fetch`, and a cache for `cost` and `verify`."""

import asyncio
import os
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gridsettle.api.notices import listener
from gridsettle.feeds.asking import Asker, askers
from gridsettle.feeds.feed import Feed
from gridsettle.feeds.fetching import PATIENCE, Fetched, Fetching
from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal


def askers_for(feeds: Iterable[Feed]) -> list[Asker]:
    return askers(feeds, PATIENCE, listener().step)


def fetch_into(folder: Path, asker: Asker, span: Span) -> Fetched:
    work = Fetching(asker, folder, int(time.time()), listener().step).run(span)
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        # A notebook has a loop of its own.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, work).result()
    return asyncio.run(work)


def cached_prices(feed: Feed, span: Span) -> list[Path]:
    """Says what it does. Where the source fails, it makes do with what the cache has, and says that too."""
    source, tell = feed.source, listener()
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gridsettle" / "prices" / feed.area
    try:
        (asker,) = askers_for([feed])
    except Refusal as refusal:
        raise Refusal(f"no file holds prices of {feed.area}, and they cannot be fetched: {refusal}") from None
    tell.inform(
        f"No file holds imbalance prices, so those of {feed.area} are fetched from {source.title} "
        f"({asker.client.host}), as far as the cache in {folder} lacks them. {source.credit}"
    )
    fetched = fetch_into(folder, asker, span)
    if not fetched.files:
        cause = next(iter(fetched.failures), f"{source.title} has none from {span}")
        raise Refusal(f"no prices of {feed.area} could be fetched: {cause}")
    for failure in fetched.failures:
        tell.warn(f"{failure}. What the cache has is used, which may be incomplete or since revised")
    for doubt in fetched.doubts:
        tell.warn(doubt)
    return fetched.files
