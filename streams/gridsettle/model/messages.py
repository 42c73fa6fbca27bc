"""The messages of the input topics. Their fields are the columns of a market folder's files."""

import json
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from gridsettle.model import fields, limits
from gridsettle.model.facts import (
    GRID_FIELDS,
    STACK_FIELDS,
    UNPRICED_HAS_NO_PRICE,
    Activation,
    MarketValue,
    MeterRow,
    Run,
    Schedule,
    meter_faults,
)
from gridsettle.model.periods import EARLIEST, LATEST, MINUTE, Clock, Span
from gridsettle.model.refusal import Refusal, suggestion
from gridsettle.model.schema_registry import unframed
from gridsettle.model.units import UNITS, parse_decimal, to_wh

T = TypeVar("T")


def _readings(value: object) -> list[Decimal | None]:
    values = value if isinstance(value, list) else [value]
    if not 1 <= len(values) <= limits.VALUES_PER_MESSAGE:
        raise ValueError(f"holds {len(values):,} values; a run has 1 to {limits.VALUES_PER_MESSAGE:,}")
    return [None if item is None else parse_decimal(item) for item in values]


def _whole(least: int, most: int) -> WithJsonSchema:
    return WithJsonSchema({"type": "integer", "minimum": least, "maximum": most})


_ID = WithJsonSchema({"type": "string", "minLength": 1, "maxLength": limits.ID_CHARACTERS})
_NUMBER = WithJsonSchema({"type": ["number", "string"], "description": "Read exactly, never as a float"})
_TIME = WithJsonSchema({"type": "string", "description": "ISO 8601; without an offset, the area's local time"})
_RUN = WithJsonSchema(
    {
        "type": ["number", "string", "array"],
        "items": {"type": ["number", "string", "null"]},
        "minItems": 1,
        "maxItems": limits.VALUES_PER_MESSAGE,
    }
)

Id = Annotated[str, PlainValidator(fields.identifier), _ID]
Time = Annotated[datetime, PlainValidator(fields.time), _TIME]
Number = Annotated[Decimal, PlainValidator(parse_decimal), _NUMBER]
Minutes = Annotated[int, PlainValidator(fields.minutes), _whole(1, limits.FACT_MINUTES)]
Price = Annotated[Decimal, PlainValidator(fields.price), _NUMBER]
Version = Annotated[int, PlainValidator(fields.version), _whole(0, limits.VERSION)]
Flag = Annotated[bool, BeforeValidator(fields.flag)]
Readings = Annotated[list[Decimal | None], PlainValidator(_readings), _RUN]


def _in_field(name: str, convert: Callable[..., T], *arguments: Any) -> T:
    try:
        return convert(*arguments)
    except ValueError as error:
        raise Refusal(f"{name}: {error}") from None


class Message(BaseModel):
    # A mistyped field must not fall back to its default in silence.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    version: Version = 1

    @classmethod
    def parse(cls, payload: bytes) -> Self:
        """Raises Refusal, naming each bad field. A null or empty field counts as left out."""
        if not payload:
            raise Refusal(cls._tombstone())
        given = {name: value for name, value in _json_object(payload).items() if value not in (None, "")}
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise Refusal("; ".join(cls._cause(problem) for problem in error.errors()[:5])) from None

    @classmethod
    def _tombstone(cls) -> str:
        remedy = (
            "send the fact with withdrawn: true and a higher version"
            if "withdrawn" in cls.model_fields
            else "this topic has no withdrawn field, so send the right value with a higher version"
        )
        return f"not valid JSON: an empty message is a tombstone, which takes nothing back; {remedy}"

    @classmethod
    def _cause(cls, problem: Any) -> str:
        name = ".".join(map(str, problem["loc"]))[:60]
        if problem["type"] == "extra_forbidden":
            return f"{name!r}: unknown field; {suggestion(name, cls.model_fields)}"
        cause = "is missing" if problem["type"] == "missing" else problem["msg"].removeprefix("Value error, ")
        return f"{name}: {cause}" if name else cause


def _json_object(payload: bytes) -> dict[str, object]:
    if len(text := unframed(payload)) > limits.MESSAGE_BYTES:
        raise Refusal(f"the message has {len(text):,} bytes; the limit is {limits.MESSAGE_BYTES:,}")
    try:
        document = json.loads(text.decode("utf-8-sig"), parse_float=Decimal, object_pairs_hook=_no_repeats)
    except (ValueError, ArithmeticError, RecursionError) as error:
        if len(text) < len(payload) and not text.lstrip().startswith(b'{"'):
            raise Refusal(
                "not valid JSON: it has a Schema Registry frame, but no JSON in it; "
                "Avro and Protobuf are not read, so use a JSON serializer"
            ) from None
        raise Refusal(f"not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise Refusal("not a JSON object")
    return document


def _no_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(document := dict(pairs)) < len(pairs):
        raise ValueError("a field is given twice")
    return document


class MeterMessage(Message):
    """Which BRP answers for a meter, and when. Identified by meter and valid_from."""

    meter: Id
    area: Id
    brp: Id = Field("", description="Required, but for an exchange meter, which has none")
    kind: Annotated[
        Literal["production", "consumption", "exchange", "loss", "correction"], BeforeValidator(fields.meter_kind)
    ]
    valid_from: Time | None = None
    valid_to: Time | None = None
    member: Id = ""
    withdrawn: Flag = False
    grid_area: Id = Field("", description="Required for a loss or correction meter")
    supplier: Id = ""
    from_grid_area: Id = Field("", description="Required for an exchange meter: where its energy comes from")
    to_grid_area: Id = Field("", description="Required for an exchange meter: where its energy goes")

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        for name, cause in meter_faults(self.kind, self.withdrawn, self.model_fields_set):
            raise ValueError(f"{name}: {cause}")
        return self

    def fact(self, clock: Clock) -> MeterRow:
        since = _in_field("valid_from", clock.bound, self.valid_from) if self.valid_from else EARLIEST
        until = _in_field("valid_to", clock.bound, self.valid_to) if self.valid_to else LATEST
        if until < since:
            raise Refusal("valid_to: is before valid_from")
        row = (self.meter, since, self.version, until, self.area, self.brp, self.kind, self.member, self.withdrawn)
        return MeterRow(*row, *(getattr(self, name) for name in GRID_FIELDS))


class _Timed(Message):
    start: Time
    minutes: Minutes | None = Field(None, description="By default, the area's period")

    def _interval(self, clock: Clock) -> tuple[int, int]:
        start = _in_field("start", clock.start, self.start)
        return start, (self.minutes or clock.calendar.minutes_at(start)) * MINUTE

    def _unit(self) -> str:
        given = [unit for unit in UNITS if unit in self.model_fields_set]
        if len(given) != 1:
            raise ValueError(f"energy: give exactly one of {', '.join(UNITS)}")
        return given[0]


class ReadingMessage(_Timed):
    """One reading of a meter, or a run of consecutive ones with null for those that are missing."""

    meter: Id
    wh: Readings | None = None
    kwh: Readings | None = None
    mwh: Readings | None = None
    kw: Readings | None = None
    mw: Readings | None = None
    quality: Annotated[Literal["measured", "estimated"], BeforeValidator(fields.quality)] = "measured"

    @model_validator(mode="after")
    def _has_one_unit(self) -> Self:
        self._unit()
        return self

    def fact(self, clock: Clock) -> Run:
        (start, seconds), unit = self._interval(clock), self._unit()
        numbers: list[Decimal | None] = getattr(self, unit)
        if seconds * len(numbers) > limits.FACT_MINUTES * MINUTE:
            raise Refusal(f"{unit}: the run is longer than {limits.FACT_MINUTES:,} minutes")
        if not self.minutes and len(clock.calendar.minutes_in(Span(start, start + seconds * len(numbers)))) > 1:
            raise Refusal("minutes: is needed, since the length of the area's periods changes during this run")
        wh = [None if n is None else _in_field(unit, to_wh, n, unit, seconds // MINUTE) for n in numbers]
        return Run(self.meter, start, seconds, wh, self.version, self.quality == "estimated")


class _Energy(_Timed):
    area: Id
    wh: Number | None = None
    kwh: Number | None = None
    mwh: Number | None = None
    kw: Number | None = None
    mw: Number | None = None
    withdrawn: Flag = Field(False, description="With a higher version, takes the fact back; needs no energy")

    def _wh(self, seconds: int) -> int:
        if self.withdrawn:
            return 0
        try:
            unit = self._unit()
        except ValueError as error:
            raise Refusal(str(error)) from None
        return _in_field(unit, to_wh, getattr(self, unit), unit, seconds // MINUTE)


class ScheduleMessage(_Energy):
    """A trade (positive when the BRP bought) or a production plan."""

    brp: Id
    kind: Annotated[Literal["trade", "production_plan"], BeforeValidator(fields.schedule_kind)]
    counterparty: Id = ""
    series: Id = ""
    submitted_at: Time | None = None

    def fact(self, clock: Clock) -> Schedule:
        start, seconds = self._interval(clock)
        submitted = _in_field("submitted_at", clock.deadline, self.submitted_at) if self.submitted_at else 0
        identity = (self.area, self.brp, self.kind, self.counterparty, self.series)
        return Schedule(*identity, start, seconds, self._wh(seconds), submitted, self.version, self.withdrawn)


class ActivationMessage(_Energy):
    """An activated regulation bid. Identified by area, bid and start."""

    bid: Id
    minutes: (
        Annotated[int, PlainValidator(fields.activation_minutes), _whole(1, limits.ACTIVATION_MINUTES)] | None
    ) = Field(None, description="By default, the area's period")
    direction: Annotated[Literal["up", "down"], BeforeValidator(fields.direction)]
    price: Price | None = None
    product: Annotated[Literal["afrr", "mfrr", "rr"], BeforeValidator(fields.product)] | None = None
    bsp: Id = ""
    brp: Id = ""
    purpose: Annotated[Literal["balancing", "redispatch"], BeforeValidator(fields.purpose)] = "balancing"
    unit: Id = Field("", description="The unit that delivers it; by default its bsp")
    pair: Annotated[str, PlainValidator(fields.pair), WithJsonSchema({"type": ["integer", "string"]})] = Field(
        "", description="The unit's bid-offer pair; none for an adjustment action"
    )
    flagged: Flag | None = Field(None, description="Taken for the system's sake, or too short, to set the price")
    stor: Flag | None = Field(None, description="From short term operating reserve, so scarcity_price applies")
    scarcity_price: Price | None = None
    loss_multiplier: Annotated[Decimal, PlainValidator(fields.loss_multiplier), _NUMBER] | None = Field(
        None, description="Its weight in the price; by default 1"
    )
    unpriced: Flag | None = Field(None, description="It has no price, gets none later, and is paid nothing")
    stack_version: Version | None = Field(
        None, description="Of an operator's whole stack: in a period and direction, only the highest counts"
    )

    def fact(self, clock: Clock) -> Activation:
        start, seconds = self._interval(clock)
        if (wh := self._wh(seconds)) < 0:
            raise Refusal(f"{self._unit()}: is negative; an activation's direction carries its sign")
        if self.unpriced and self.price is not None:
            raise Refusal(f"unpriced: {UNPRICED_HAS_NO_PRICE}")
        stack = (getattr(self, name) for name in STACK_FIELDS)
        identity = (self.area, self.bid, start, self.version)
        parties = (self.product or "", self.bsp, self.brp, self.purpose)
        return Activation(*identity, seconds, self.direction, wh, self.price, *parties, self.withdrawn, *stack)


class MarketDataMessage(_Timed):
    """One value of a series, such as day_ahead_price."""

    area: Id
    series: Annotated[str, PlainValidator(fields.series_name), _ID]
    value: Annotated[Decimal, PlainValidator(fields.series_value), _NUMBER]
    source: Id = Field("", description="For a download, which has no versions of its own: what it is")
    edition: Version = Field(0, description="A source's higher edition corrects its lower one")
    dropped: Flag = Field(False, description="This edition no longer has the value, which the source gave before")

    def fact(self, clock: Clock) -> MarketValue:
        if self.dropped and not self.source:
            raise Refusal("dropped: needs the source that gave the value, and a higher edition")
        _in_field("value", fields.check_series_value, self.series, self.value)
        return MarketValue(self.area, self.series, *self._interval(clock), self.value, self.version)


class MarkMessage(Message):
    """On any input topic: the sender has sent all of that topic's facts of an area before a time."""

    area: Id
    complete_until: Time

    @classmethod
    def is_meant(cls, payload: bytes) -> bool:
        try:
            return b"complete_until" in payload and "complete_until" in _json_object(payload)
        except Refusal:
            return False

    def until(self, clock: Clock) -> int:
        return _in_field("complete_until", clock.start, self.complete_until)


MESSAGES: dict[str, type[Message]] = {
    "meters": MeterMessage,
    "readings": ReadingMessage,
    "schedules": ScheduleMessage,
    "activations": ActivationMessage,
    "market_data": MarketDataMessage,
}
