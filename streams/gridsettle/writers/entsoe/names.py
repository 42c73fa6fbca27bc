"""What a market's names become in a document, and in the name of its file."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable

from gridsettle.readers.documents import eic

_PARTY_CHARACTERS = 16
_AREA_CHARACTERS = 18
_FILE_CHARACTERS = 40
_SCHEMES = {"A01": eic.SHAPE, "A10": re.compile("[0-9]{13}")}  # EIC, GS1
# The schemas have no scheme for a private name. The grid model's is the one whose ids may be any text.
_ANY_TEXT = "A02"


def party_id(name: str) -> str:
    return _within(name, _PARTY_CHARACTERS)


def area_id(name: str) -> str:
    return eic.area_code(name) or _within(name, _AREA_CHARACTERS)


def coding_scheme(code: str) -> str:
    return next((scheme for scheme, shape in _SCHEMES.items() if shape.fullmatch(code)), _ANY_TEXT)


def file_stems(owners: Iterable[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
    """Safe and distinct on any file system. A stem that lost something, or has a twin, ends in a digest."""
    stems = {
        names: "_".join(re.sub("[^A-Za-z0-9_-]+", "-", name)[:_FILE_CHARACTERS] for name in names)
        for names in owners
    }
    twins = Counter(map(str.lower, stems.values()))
    return {
        names: stem if stem == "_".join(names) and twins[stem.lower()] == 1 else f"{stem}.{_digest(*names)}"
        for names, stem in stems.items()
    }


def _within(name: str, most: int) -> str:
    ending = "~" + _digest(name)
    return name if len(name) <= most else name[: most - len(ending)] + ending


def _digest(*names: str) -> str:
    return hashlib.sha256("\n".join(names).encode()).hexdigest()[:8]
