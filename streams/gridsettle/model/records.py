"""The kinds of result. One description of each serves the files, the topics and the store."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, partial
from typing import Any, NamedTuple

import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.periods import moment_of, utc_text
from gridsettle.model.units import money_text, mwh_text, price_text, units_of

Row = tuple[Any, ...]


class Unit(Enum):
    """Each value is the suffix of the column inside the engine, where figures are whole numbers."""

    TEXT = "text"
    TIME = "time"
    COUNT = "count"
    ENERGY = "wh"
    PRICE = "micros"
    MONEY = "cents"


AS_TEXT: dict[Unit, Callable[[int], str]] = {
    Unit.TIME: utc_text,
    Unit.ENERGY: mwh_text,
    Unit.PRICE: price_text,
    Unit.MONEY: money_text,
}
FROM_TEXT: dict[Unit, Callable[[str], int]] = {
    Unit.TIME: moment_of,
    Unit.ENERGY: partial(units_of, decimals=6),
    Unit.PRICE: partial(units_of, decimals=6),
    Unit.MONEY: partial(units_of, decimals=2),
}


class Column(NamedTuple):
    name: str
    unit: Unit
    meaning: str

    @property
    def held_as(self) -> str:
        """The name inside the engine and the store: imbalance_mwh is held as imbalance_wh."""
        if self.unit in (Unit.ENERGY, Unit.PRICE, Unit.MONEY):
            return f"{self.name.removesuffix('_mwh')}_{self.unit.value}"
        return self.name


@dataclass(frozen=True, eq=False)
class Kind:
    name: str
    meaning: str
    key: tuple[Column, ...]
    figures: tuple[Column, ...]

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        return self.key + self.figures

    @cached_property
    def index(self) -> dict[str, int]:
        """Where each column stands in a row, by the name that it is held as."""
        return {column.held_as: index for index, column in enumerate(self.columns)}

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema((c.held_as, pa.string() if c.unit is Unit.TEXT else pa.int64()) for c in self.columns)

    def table(self, rows: Sequence[Row]) -> pa.Table:
        columns = list(zip(*rows, strict=True)) or [()] * len(self.columns)
        return pa.Table.from_arrays(list(map(arrays.from_cells, columns, self.schema.types)), schema=self.schema)

    def void(self, row: Row) -> Row:
        """The same record with nothing left in it, for taking back one that was published."""
        blank = {Unit.TEXT: None, Unit.PRICE: None}
        return row[: len(self.key)] + tuple(blank.get(column.unit, 0) for column in self.figures)


def rows_of(table: pa.Table) -> Iterable[Row]:
    return zip(*(column.to_pylist() for column in table.columns), strict=True)


AREA = Column("area", Unit.TEXT, "The area")
START = Column("start", Unit.TIME, "The period's start, in UTC")
_RULES = (
    Column("rules", Unit.TEXT, "The rule set that priced the period"),
    Column("rules_version", Unit.TEXT, "Its version, then a digest of the parameters in force"),
)

PRICES = Kind(
    "prices",
    "The system's direction and the imbalance prices of a period",
    (AREA, START),
    (
        Column("direction", Unit.TEXT, "short, long or balanced; blank where it is not known"),
        Column("up_mwh", Unit.ENERGY, "Balancing energy activated upward"),
        Column("down_mwh", Unit.ENERGY, "Balancing energy activated downward"),
        Column("price_short", Unit.PRICE, "What a short BRP pays per MWh"),
        Column("price_long", Unit.PRICE, "What a long BRP gets per MWh"),
        Column("day_ahead_price", Unit.PRICE, "The day-ahead price, where it is known"),
        *_RULES,
    ),
)

SETTLEMENTS = Kind(
    "settlements",
    "What one BRP is paid or charged for a period",
    (
        AREA,
        START,
        Column("brp", Unit.TEXT, "The balance responsible party"),
        Column("portfolio", Unit.TEXT, "total, or production and consumption"),
    ),
    (
        Column("imbalance_mwh", Unit.ENERGY, "Positive when long"),
        Column("price", Unit.PRICE, "The imbalance price that applies"),
        Column("amount", Unit.MONEY, "Positive when paid to the BRP"),
        Column("fees", Unit.MONEY, "Positive when owed by the BRP"),
        Column("missing_meters", Unit.COUNT, "Valid meters not read for all of the period; the rest is 0"),
        Column("estimated_meters", Unit.COUNT, "Meters whose reading is an estimate"),
        Column("production_mwh", Unit.ENERGY, "Metered production"),
        Column("consumption_mwh", Unit.ENERGY, "Metered consumption"),
        Column("scheduled_mwh", Unit.ENERGY, "Bought less sold; with two portfolios, the plan counts as a sale"),
        Column("activated_mwh", Unit.ENERGY, "Up less down, of the activations that name the BRP"),
        *_RULES,
    ),
)

REMUNERATIONS = Kind(
    "remunerations",
    "What one provider is owed for a period's balancing energy",
    (AREA, START, Column("bsp", Unit.TEXT, "The provider; empty where the activations name none")),
    (
        Column("up_mwh", Unit.ENERGY, "Energy delivered upward"),
        Column("down_mwh", Unit.ENERGY, "Energy delivered downward"),
        Column("amount", Unit.MONEY, "Positive when paid to the provider"),
        *_RULES,
    ),
)

ACCOUNT = Kind(
    "account",
    "A period's flows on the operator's balancing account",
    (AREA, START),
    (
        Column("imbalance_income", Unit.MONEY, "Minus the sum of the BRPs' amounts"),
        Column("activation_cost", Unit.MONEY, "Paid for up, less received for down"),
        Column("fee_income", Unit.MONEY, "The sum of the BRPs' fees"),
        Column("capacity_cost", Unit.MONEY, "The period's share of the cost of reserves"),
    ),
)
BALANCE = Column("balance", Unit.MONEY, "The account's balance")

GRID_AREAS = Kind(
    "grid_areas",
    "The energy of one grid area in a period, and what it lost",
    (AREA, START, Column("grid_area", Unit.TEXT, "The grid area")),
    (
        Column("production_mwh", Unit.ENERGY, "Metered production, without any of the loss"),
        Column("consumption_mwh", Unit.ENERGY, "Metered consumption, without any of the loss"),
        Column("net_import_mwh", Unit.ENERGY, "Imports less exports, over its exchange meters"),
        Column("loss_mwh", Unit.ENERGY, "Net import plus production less consumption"),
        Column("missing_meters", Unit.COUNT, "Valid meters not read for all of the period, exchange meters too"),
    ),
)

SUPPLIERS = Kind(
    "suppliers",
    "The energy of one supplier in a period, in one grid area and under one BRP",
    (
        AREA,
        START,
        Column("grid_area", Unit.TEXT, "The grid area; empty where the meters name none"),
        Column("brp", Unit.TEXT, "The balance responsible party"),
        Column("supplier", Unit.TEXT, "The supplier; empty where the meters name none"),
    ),
    (
        Column("production_mwh", Unit.ENERGY, "Metered production, and any negative loss that it takes"),
        Column("consumption_mwh", Unit.ENERGY, "Metered consumption, and any positive loss that it takes"),
    ),
)

MONEY_KINDS = (PRICES, SETTLEMENTS, REMUNERATIONS, ACCOUNT)
# Only a market whose meters name grid areas or suppliers has these.
GRID_KINDS = (GRID_AREAS, SUPPLIERS)
KINDS = (*MONEY_KINDS, *GRID_KINDS)


def kinds_under(shadow: str) -> tuple[Kind, ...]:
    """Energy is the same under any rules, so a shadow keeps only the records of money."""
    return MONEY_KINDS if shadow else KINDS


class Waiting(NamedTuple):
    """A period that cannot be priced yet. `lacks` names the input; `detail` says more."""

    area: str
    start: int
    lacks: str
    detail: str


@dataclass(frozen=True)
class Figures:
    """The results of some periods of one area: a table of each kind, sorted by its key."""

    tables: dict[Kind, pa.Table]
    waiting: list[Waiting]
