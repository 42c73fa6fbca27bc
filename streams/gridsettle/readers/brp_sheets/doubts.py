"""What looks wrong in parks that are counted as they stand."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from unicodedata import normalize

from gridsettle.model.refusal import counted, quoted
from gridsettle.readers.brp_sheets.parks import Park, periods_alike
from gridsettle.readers.brp_sheets.roles import METERED, OPPOSITE, SIGNS

_LEAST_SHARED_PERIODS = 4


def doubts(parks: Sequence[Park]) -> Iterator[str]:
    spellings: dict[str, str] = {}
    for park in parks:
        yield from _of_signs(park)
        letters = re.sub(r"\W", "", normalize("NFKC", park.name).casefold())
        if (other := spellings.setdefault(letters, park.name)) != park.name:
            yield f"{quoted(other)} and {quoted(park.name)} are taken for two parks; is one misspelt?"
    for first, second in combinations([park for park in parks if not park.columns[0].park], 2):
        if (shared := periods_alike(first, second)) >= _LEAST_SHARED_PERIODS:
            yield (
                f"{first.name} and {second.name} have the same values in {counted(shared, 'period')}, and both "
                "count. If they are exports of one park, take those rows out of one"
            )


def _of_signs(park: Park) -> Iterator[str]:
    for column in park.columns:
        if sum(column.wh.tolist()) < 0:
            yield (
                f"{column.layout.source}: {quoted(column.heading)} is negative on the whole, and is taken "
                f"as it stands. If its minus sign means {column.role}, name it with --{OPPOSITE[column.role]}"
            )
    if len({role in METERED for role in park.wh}) == 1 and set(park.wh) != {"sold", "bought"}:
        yield f"{park.name} has only what was {' and '.join(park.wh)}, so all of that is imbalance"
    elif len(park.wh) == 2 and len({SIGNS[role] for role in park.wh}) == 1:
        first, second = (sum(wh.tolist()) for wh in park.wh.values())
        if first > 0 and second > 0:
            yield f"{park.name}: nothing offsets what was {' and '.join(park.wh)}; is a column misnamed?"
