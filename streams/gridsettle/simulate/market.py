"""A simulated market, described by its size and seed."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from gridsettle.simulate.area import AREAS, PERIOD_MINUTES, TIMEZONE
from gridsettle.simulate.operation import operate
from gridsettle.simulate.size import Size

CHUNK_ROWS = 1_000_000


@dataclass(frozen=True)
class Simulation:
    """Equal simulations give equal tables. Raises ValueError for a field out of range.

    `corrections_percent` of the meter-days are wrong at version 1 and put right at version 2. The figures
    that stand in the end are the same at any percentage. A BRP left without meters reports trades of 0.
    Several `areas` are coupled, and each has as many `meters` and `grid_areas`.
    """

    meters: int = 200
    brps: int = 5
    days: int = 1
    seed: int = 1
    first_day: date = date(2025, 6, 2)
    corrections_percent: int = 0
    grid_areas: int = 0
    suppliers: int = 0
    areas: int = 1

    def __post_init__(self) -> None:
        for name, least in {"meters": 1, "brps": 1, "days": 1, "seed": 0, "grid_areas": 0, "suppliers": 0}.items():
            if (value := getattr(self, name)) < least:
                raise ValueError(f"{name} must be at least {least}, not {value}")
        if not 0 <= self.corrections_percent <= 100:
            raise ValueError(f"corrections_percent must be from 0 to 100, not {self.corrections_percent}")
        if not 1 <= self.areas <= len(AREAS):
            raise ValueError(f"areas must be from 1 to {len(AREAS)}, not {self.areas}")
        if self.days > (date.max - self.first_day).days:
            raise ValueError(f"{self.days} days from {self.first_day} run past the end of the calendar")

    def market_toml(self) -> str:
        names = AREAS[: self.areas]
        tables = [
            f"[areas.{name}]\n"
            f'timezone = "{TIMEZONE}"\n'
            'currency = "EUR"\n'
            f"period_minutes = {PERIOD_MINUTES}\n"
            'rules = "two-price"\n'
            "parameters = { penalty_up = 0.1, penalty_down = 0.1 }\n"
            for name in names
        ]
        if len(names) > 1:
            tables.append(f"[couplings.nordic]\nareas = {json.dumps(names)}\n")
        return "\n".join(tables)

    def tables(self) -> Iterator[tuple[str, pa.Table]]:
        """Yields each of the five tables by name, in chunks of about a million rows with one schema.

        Chunks of different tables interleave. Within a table days come in order, and a day's corrections
        after all its first readings.
        """
        size = Size(self.areas, self.meters, self.brps, self.grid_areas, self.suppliers)
        waiting: defaultdict[str, list[pa.Table]] = defaultdict(list)
        rows: Counter[str] = Counter()
        for name, part in operate(self.seed, size, self.corrections_percent, self.first_day, self.days):
            if rows[name] and rows[name] + part.num_rows > CHUNK_ROWS:
                yield name, pa.concat_tables(waiting.pop(name))
                del rows[name]
            waiting[name].append(part)
            rows[name] += part.num_rows
        for name, parts in waiting.items():
            yield name, pa.concat_tables(parts)
