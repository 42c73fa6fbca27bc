"""Records as text. Readers ask for the same ones again and again, and to write one costs more than to read it."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from gridsettle.model.outputs import record_fields
from gridsettle.model.records import Kind, Row

# Each takes about two kilobytes.
_KEPT = 10_000


@lru_cache(_KEPT)
def fields_of(kind: Kind, row: Row) -> Mapping[str, Any]:
    """Kept by the whole row, so never out of date."""
    return record_fields(kind, row)
