"""Metered data as EDIFACT's MSCONS."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from decimal import Decimal

from gridsettle.model.periods import seconds_of
from gridsettle.model.refusal import Refusal, counted, quoted
from gridsettle.model.units import parse_decimal
from gridsettle.readers.containers.archives import File
from gridsettle.readers.containers.edifact import Segment, interchange
from gridsettle.readers.containers.text import whole
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.documents.curves import REACTIVE_UNITS, UNITS
from gridsettle.readers.documents.versions import dated_version
from gridsettle.readers.grid import Content
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sheet_builder import SheetBuilder

_QUALITIES = {
    **dict.fromkeys(("220", "136", "46"), "measured"),
    **dict.fromkeys(("67", "99", "201", "Z18"), "estimated"),
    **dict.fromkeys(("20", "Z30"), None),
}
_METERING_POINTS = ("172", "90")
_REACTIVE_OBIS = re.compile(r"1-\d+:[3-8]\.")
_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?([+-]\d\d)?")


@dataclass
class _Quantity:
    segment: int
    number: Decimal | None
    quality: str | None
    unit: str
    start: datetime | None = None
    end: datetime | None = None


@dataclass
class _Channel:
    """One line item: what one location measured of one product."""

    location: str
    version: int
    segment: int
    start: datetime | None
    step: timedelta | None
    product: str = ""
    unit: str = ""
    quantities: list[_Quantity] = field(default_factory=list)


def recognise(file: File, context: Context) -> Content:
    source = str(file)
    kind = next((s.part(2) for s in interchange(whole(file), source).segments if s.tag == "UNH"), "")
    if kind != "MSCONS":
        raise NoInput(f"is an EDIFACT message of type {quoted(kind)}; only MSCONS is read")

    def sheets() -> Iterator[tuple[Sheet, int]]:
        mark, segments = interchange(whole(file), source)
        message = _Message(mark)
        for segment in segments:
            try:
                message.take(segment)
            except (ValueError, OverflowError) as error:
                context.fault(f"{source}, segment {segment.number}, {segment.tag}: {error}")
        facts = SheetBuilder(
            "readings", source, lambda number: f"{source}, segment {number}", context.options.zone
        )
        for meter, channel in _meters(message.channels, source, context):
            try:
                _add(facts, meter, channel, source, context)
            except Refusal as refusal:
                context.fault(str(refusal))
        yield from facts.sheets(file.stat().st_size)

    return Content("readings", "Metered data (MSCONS)", sheets)


class _Message:
    """A segment qualifies the last location, line item or quantity before it."""

    def __init__(self, decimal_mark: str | None) -> None:
        self.channels: list[_Channel] = []
        self._mark = decimal_mark
        self._offset: timezone | None = None
        self._location = _Channel("", 1, 0, None, None)
        self._channel: _Channel | None = None
        self._version = 1

    def take(self, segment: Segment) -> None:
        match segment.tag:
            case "UNH":
                self._version, self._offset, self._channel = 1, None, None
                self._location = _Channel("", 1, 0, None, None)
            case "LOC" if segment.part(1) in _METERING_POINTS:
                name = segment.part(2) or segment.part(2, 3)
                self._location, self._channel = _Channel(name, self._version, segment.number, None, None), None
            case "LIN":
                self._open(segment).product = segment.part(3)
            case "PIA" if self._channel and segment.part(1) == "5":
                self._channel.product = segment.part(2)
            case "MEA" if self._channel and segment.part(1) == "AAZ":
                self._channel.unit = segment.part(3)
            case "QTY":
                self._quantity(segment)
            case "DTM":
                self._date(*(segment.part(1, n) for n in range(3)))

    def _open(self, segment: Segment) -> _Channel:
        at = self._location
        self._channel = _Channel(at.location, at.version, segment.number, at.start, at.step)
        self.channels.append(self._channel)
        return self._channel

    def _quantity(self, segment: Segment) -> None:
        qualifier, text, unit = (segment.part(1, n) for n in range(3))
        quantity = _Quantity(segment.number, None, _QUALITIES.get(qualifier), unit)
        (self._channel or self._open(segment)).quantities.append(quantity)
        if qualifier not in _QUALITIES:
            raise ValueError(
                f"the qualifier {quoted(qualifier)} is unknown; those read are {', '.join(_QUALITIES)}"
            )
        if self._mark and set(text) & set(".,") - {self._mark}:
            raise ValueError(f"{quoted(text)} does not have the decimal mark {self._mark!r} that UNA gives")
        if quantity.quality and text != "NULL":
            quantity.number = parse_decimal(text.replace(",", "."))

    def _date(self, qualifier: str, text: str, form: str) -> None:
        at = self._channel or self._location
        last = at.quantities[-1] if at.quantities else None
        if qualifier in ("735", "ZZZ") and form in ("805", "406"):
            hours, minutes = (
                (text, "0") if form == "805" else (text[:-2], text[:1].strip("+0123456789") + text[-2:])
            )
            self._offset = timezone(timedelta(hours=int(hours), minutes=int(minutes)))
        elif qualifier in ("137", "293"):
            self._version = at.version = dated_version(seconds_of(self._time(text)))
        elif qualifier == "672" and form == "806":
            at.step = timedelta(minutes=int(text))
        elif qualifier == "163":
            (last or at).start = self._time(text)
        elif qualifier == "164" and last:
            last.end = self._time(text)
        elif qualifier == "324" and last:
            last.start, last.end = self._time(text[:12]), self._time(text[12:].lstrip("-"))

    def _time(self, text: str) -> datetime:
        if not (found := _TIME.fullmatch(text)):
            raise ValueError(f"{quoted(text)} is not a time such as 202506012200+00")
        zone = timezone(timedelta(hours=int(found[7]))) if found[7] else self._offset
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
        return datetime(year, month, day, tzinfo=zone) + timedelta(hours=hour, minutes=minute, seconds=second)


def _meters(channels: list[_Channel], source: str, context: Context) -> Iterator[tuple[str, _Channel]]:
    """A location is a meter, unless it measures several products, such as what it draws and what it feeds in."""
    active, products = [], dict[str, set[str]]()
    for channel in channels:
        units = {channel.unit, *(quantity.unit for quantity in channel.quantities)}
        if _REACTIVE_OBIS.match(channel.product) or not units.isdisjoint(REACTIVE_UNITS):
            context.warn(f"{source}: the reactive energy of {quoted(channel.location)} is not read")
        elif channel.quantities:
            active.append(channel)
            products.setdefault(channel.location, set()).add(channel.product)
    if not channels:
        context.warn(f"{source}: is empty: it holds no quantities")
    for channel in active:
        if len(products[channel.location]) == 1:
            yield channel.location, channel
        else:
            context.warn(
                f"{source}: {quoted(channel.location)} measures several products; each is a meter, LOC/PIA"
            )
            yield f"{channel.location}/{channel.product}", channel


def _add(facts: SheetBuilder, meter: str, channel: _Channel, source: str, context: Context) -> None:
    place, quantities = f"{source}, segment {channel.segment}, meter {quoted(meter)}", channel.quantities
    if not channel.location:
        raise Refusal(f"{place}: no LOC names the metering point")
    intervals = list(_intervals(channel, source))
    lengths = [minutes for _, minutes in intervals]
    usual = Counter(lengths).most_common(1)[0][0]
    if odd := [n for n, minutes in enumerate(lengths) if minutes != usual]:
        repeated = len(intervals) - len({start for start, _ in intervals})
        context.warn(
            f"{place}: the intervals are irregular: {len(odd):,} of {len(lengths):,} are not {usual} "
            f"minutes long, the first at {intervals[odd[0]][0].isoformat()}"
            + f", and {counted(repeated, 'start')} repeat"
            * bool(repeated)
        )
    units = [quantity.unit.upper() or channel.unit.upper() for quantity in quantities]
    given = [(n, quantity) for n, quantity in enumerate(quantities) if quantity.number is not None]
    for n in (n for n, minutes in enumerate(lengths) if minutes <= 0):
        when = intervals[n][0].isoformat()
        context.fault(
            f"{source}, segment {quantities[n].segment}: the interval at {when} does not end after it starts"
        )
    if not context.options.unit and not all(units[n] for n, _ in given):
        total = f"{counted(len(given), 'value')}, which add up to {sum(q.number or 0 for _, q in given)},"
        raise Refusal(f"{place}: its {total} state no unit; say which with --read unit=kwh")
    if len(given) < len(quantities):
        context.warn(
            f"{place}: is incomplete: {len(quantities) - len(given):,} of {len(quantities):,} values are missing"
        )
    for n, quantity in given:
        if units[n] and units[n] not in UNITS:
            raise Refusal(f"{source}, segment {quantity.segment}, QTY: the unit {quoted(units[n])} is unknown")
        if lengths[n] > 0:
            unit = UNITS.get(units[n]) or str(context.options.unit)
            cells = {unit: quantity.number, "quality": quantity.quality}
            when = intervals[n][0].isoformat()
            facts.add(
                quantity.segment, meter=meter, start=when, minutes=lengths[n], version=channel.version, **cells
            )


def _intervals(channel: _Channel, source: str) -> Iterator[tuple[datetime, int]]:
    """Each quantity's start and minutes. Older messages give one start and a step for all."""
    for position, quantity in enumerate(channel.quantities):
        start, end = quantity.start, quantity.end
        if not start and channel.start and channel.start.tzinfo and channel.step:
            start = channel.start + position * channel.step
        if start and not end and channel.step:
            end = start + channel.step
        if not start or not end or (start.tzinfo is None) != (end.tzinfo is None):
            cause = "has no start and end; a register's reading is not the energy of an interval"
            raise Refusal(f"{source}, segment {quantity.segment}, QTY: {cause}")
        minutes, rest = divmod(end - start, timedelta(minutes=1))
        if rest:
            raise Refusal(f"{source}, segment {quantity.segment}, QTY: its interval is not of whole minutes")
        yield start, minutes
