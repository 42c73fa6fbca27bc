"""What a user says of a sheet's columns, and what the headings suggest where the user said nothing."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridsettle.model.refusal import Remedy
from gridsettle.readers.tables.unknown_columns import Found, Holds

# How each counts in the imbalance, which is positive when long.
SIGNS = {"sold": -1, "bought": 1, "produced": 1, "consumed": -1}
METERED = {"produced": "production", "consumed": "consumption"}
OPPOSITE = {"sold": "bought", "bought": "sold", "produced": "consumed", "consumed": "produced"}

PLANNED = re.compile(
    r"forecast\w*|progno\w*|predict\w*|schedul\w*|nominat\w*|plan|planned|fahrplan|sold|sales?|bought|purchas\w*"
)
_MEASURED = re.compile(r"actual\w*|measur\w*|meter\w*|real\w*|ist|produc\w*|generat\w*|consum\w*|load")
PRICES = re.compile(r"price\w*|preis\w*|prijs|prix|pris|eur|cost")


class Roles(NamedTuple):
    """Headings as the user wrote them. `unit` is for the columns whose headings name none."""

    sold: Sequence[str] = ()
    bought: Sequence[str] = ()
    produced: Sequence[str] = ()
    consumed: Sequence[str] = ()
    time: Sequence[str] = ()
    unit: str | None = None

    @property
    def named(self) -> list[tuple[str, str]]:
        """Each role with one of its headings."""
        return [(role, heading) for role in SIGNS for heading in getattr(self, role)]


def offered(columns: Sequence[Found]) -> Iterator[Remedy]:
    """Only the user knows whether a column is production or consumption, so both are offered."""
    numbers = [each for each in columns if each.holds is Holds.NUMBERS and each.heading and not each.says(PRICES)]
    planned = [each for each in numbers if each.says(PLANNED)]
    measured = [each for each in numbers if each.says(_MEASURED) and each not in planned]
    if len(numbers) == 2 and (len(planned) == 1 or len(measured) == 1):
        planned = planned if len(planned) == 1 else [each for each in numbers if each not in measured]
        measured = [each for each in numbers if each not in planned]
    of_parks = len(planned) == len(measured) and _share_names(planned, measured)
    forecasts, measurements = (
        [c.heading for c in own[: None if of_parks else 1]] or ["COLUMN"] for own in (planned, measured)
    )
    for traded, metered in (("sold", "produced"), ("bought", "consumed")):
        named = [*((traded, each) for each in forecasts), *((metered, each) for each in measurements)]
        yield Remedy(f"If you {traded} the forecast of what you {metered}", named)


def _share_names(planned: Sequence[Found], measured: Sequence[Found]) -> bool:
    """Whether each pair has a word of its own, as `North forecast` and `North actual` do."""
    shared = [set(first.words) & set(second.words) for first, second in zip(planned, measured, strict=True)]
    return all(words - set.intersection(*shared) for words in shared)
