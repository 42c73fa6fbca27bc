"""Facts as the engine holds them: checked, in UTC and in whole Wh. Absent text is ""."""

from collections.abc import Container, Iterator
from decimal import Decimal
from typing import NamedTuple

from gridsettle.model.fields import BEARERS, EXCHANGE
from gridsettle.model.periods import Span

TABLES = ("meters", "readings", "schedules", "activations", "market_data")

# Below every version that a user can send, so that any real reading replaces an estimate.
ESTIMATE_VERSION = -1


def topic_of(table: str) -> str:
    """Without its prefix."""
    return table.replace("_", "-")


TABLE_OF_TOPIC = {topic_of(table): table for table in TABLES}


class MeterRow(NamedTuple):
    meter: str
    valid_from: int
    version: int
    valid_to: int
    area: str
    brp: str
    kind: str
    member: str
    withdrawn: bool
    grid_area: str = ""
    supplier: str = ""
    from_grid_area: str = ""
    to_grid_area: str = ""


GRID_FIELDS = MeterRow._fields[MeterRow._fields.index("grid_area") :]
ENDS = ("from_grid_area", "to_grid_area")


def meter_faults(kind: str, withdrawn: bool, given: Container[str]) -> Iterator[tuple[str, str]]:
    """Each field that a row of this kind lacks or must not have, with the cause. `given` are those not blank."""
    if kind != EXCHANGE and "brp" not in given:
        yield "brp", "is missing"
    if withdrawn:
        return
    if kind in BEARERS and "grid_area" not in given:
        yield "grid_area", f"is missing; a {kind} meter needs the grid area whose loss it takes"
    if kind == EXCHANGE:
        for end in (end for end in ENDS if end not in given):
            yield end, "is missing; an exchange meter needs both ends, even one that lies outside the market"
        if "brp" in given:
            yield "brp", "must be blank, since an exchange meter's energy is no BRP's"


class Run(NamedTuple):
    """Consecutive readings of one meter. None is a reading that is not there."""

    meter: str
    start: int
    seconds: int
    wh: list[int | None]
    version: int
    estimated: bool


class Schedule(NamedTuple):
    area: str
    brp: str
    kind: str
    counterparty: str
    series: str
    start: int
    seconds: int
    wh: int
    submitted_at: int  # 0 where it was not given, which is in time for every gate
    version: int
    withdrawn: bool


class Activation(NamedTuple):
    """The fields from `unit` on are for a price that comes from a stack of bids. None is what is not said."""

    area: str
    bid: str
    start: int
    version: int
    seconds: int
    direction: str
    wh: int
    price: Decimal | None
    product: str
    bsp: str
    brp: str
    purpose: str
    withdrawn: bool
    unit: str = ""
    pair: str = ""
    flagged: bool | None = None
    stor: bool | None = None
    scarcity_price: Decimal | None = None
    loss_multiplier: Decimal | None = None
    unpriced: bool | None = None
    stack_version: int | None = None


STACK_FIELDS = Activation._fields[Activation._fields.index("unit") :]
# What a second report of an activation may add, where the first left it blank.
FILLED_LATER = ("price", "product", "bsp", *STACK_FIELDS)
UNPRICED_HAS_NO_PRICE = "is true, but the activation has a price; leave out one of the two"


class MarketValue(NamedTuple):
    area: str
    series: str
    start: int
    seconds: int
    value: Decimal
    version: int


def span_of(fact: MeterRow | Run | Schedule | Activation | MarketValue) -> Span:
    if isinstance(fact, MeterRow):
        return Span(fact.valid_from, fact.valid_to)
    return Span(fact.start, fact.start + fact.seconds * (len(fact.wh) if isinstance(fact, Run) else 1))
