"""Metered data as EDIFACT's MSCONS."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, timezone
from functools import partial

from gridsettle.model.periods import seconds_of
from gridsettle.model.refusal import quoted
from gridsettle.model.units import parse_decimal
from gridsettle.readers.containers.archives import File
from gridsettle.readers.containers.edifact import Segment, interchange
from gridsettle.readers.containers.text import whole
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.documents import obis
from gridsettle.readers.documents.channels import (
    REACTIVE,
    REGISTER,
    SKIMMED,
    Cancellation,
    Channel,
    Message,
    Metered,
    Quantity,
)
from gridsettle.readers.documents.metered_files import MeteredFile
from gridsettle.readers.documents.unit_codes import REACTIVE_UNITS
from gridsettle.readers.documents.versions import dated_version
from gridsettle.readers.grid import Content

_QUALITIES = {
    **dict.fromkeys(("220", "136", "46"), "measured"),
    # 79 is a sum, which does not say whether its parts were measured.
    **dict.fromkeys(("67", "79", "99", "201", "Z18"), "estimated"),
    **dict.fromkeys(("20", "Z30"), None),
}
_METERING_POINTS = ("172", "90")
_CANCELLATION = "1"
_READING_DATES = ("7", "9", "367")
_REGISTER_APPLICATION = "VL"
_TIME = re.compile(r"(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?([+-]\d\d)?")


@dataclass
class _Item:
    """A line item, or the location that hands its name and dates on to its items."""

    location: str = ""
    at: int = 0
    version: int = 1
    start: datetime | None = None
    step: timedelta | None = None
    product: str = ""
    unit: str = ""
    has_reading_date: bool = False
    quantities: list[Quantity] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def recognise(file: File, context: Context) -> Content:
    segments = interchange(whole(file), str(file)).segments
    if (kind := next((s.part(2) for s in segments if s.tag == "UNH"), "")) != "MSCONS":
        raise NoInput(f"is an EDIFACT message of type {quoted(kind)}; only MSCONS is read")
    return Content(
        "readings", "Metered data (MSCONS)", MeteredFile(file, context, "segment", partial(_parse, file))
    )


def _parse(file: File, skim: bool, fault: Callable[[str], None]) -> Metered:
    source, metered = str(file), Metered([], [])
    mark, segments = interchange(whole(file), source, SKIMMED if skim else None)
    message = _MessageReader(mark, envelope := Segment(0, []))
    for segment in segments:
        if segment.tag == "UNB":
            envelope = segment
        elif segment.tag == "UNH":
            message = _MessageReader(mark, envelope)
        elif segment.tag == "UNT" and message.is_cancellation:
            metered.cancellations.extend(Cancellation(source, message.head, n) for n in message.referred or [""])
        elif segment.tag == "UNT":
            metered.channels.extend(message.channels())
        else:
            try:
                message.take(segment)
            except (ValueError, OverflowError) as error:
                report = message.item.faults.append if message.item and message.item.quantities else fault
                report(f"{source}, segment {segment.number}, {segment.tag}: {error}")
    return metered


class _MessageReader:
    """A segment qualifies the last location, line item or quantity before it."""

    def __init__(self, decimal_mark: str | None, envelope: Segment) -> None:
        self.head = Message(gateway=envelope.part(2))
        self.is_cancellation, self.referred = False, list[str]()
        self.item: _Item | None = None
        self._mark, self._is_of_registers = decimal_mark, envelope.part(7) == _REGISTER_APPLICATION
        self._offset: timezone | None = None
        self._location, self._items, self._version = _Item(), list[_Item](), 1

    def take(self, segment: Segment) -> None:
        match segment.tag:
            case "BGM":
                self.head = self.head._replace(number=segment.part(2))
                self.is_cancellation = segment.part(3) == _CANCELLATION
            case "RFF" if segment.part(1) == "ACW":
                self.referred.append(segment.part(1, 1))
            case "NAD" if segment.part(1) in ("MS", "FR"):
                self.head = self.head._replace(sender=segment.part(2))
            case "LOC" if segment.part(1) in _METERING_POINTS:
                name = segment.part(2) or segment.part(2, 3)
                self._location, self.item = _Item(name, version=self._version), None
            case "LIN":
                self._open(segment).product = _product(segment, 3)
            case "PIA" if self.item and segment.part(1) == "5":
                self.item.product = _product(segment, 2)
            case "MEA" if self.item and segment.part(1) == "AAZ":
                self.item.unit = segment.part(3)
            case "QTY":
                self._quantity(segment)
            case "DTM":
                self._date(*(segment.part(1, n) for n in range(3)))

    def channels(self) -> Iterator[Channel]:
        for item in (item for item in self._items if item.quantities):
            _complete(item)
            product, quantities = obis.product(item.product), item.quantities
            if any(quantity.unit in REACTIVE_UNITS for quantity in quantities):
                product = product._replace(unread=REACTIVE)
            elif (self._is_of_registers or item.has_reading_date) and not any(q.end for q in quantities):
                product = product._replace(unread=product.unread or REGISTER)
            yield Channel(item.location, item.at, self.head, item.version, product, quantities, item.faults)

    def _open(self, segment: Segment) -> _Item:
        self.item = replace(self._location, at=segment.number, quantities=[], faults=[])
        self._items.append(self.item)
        return self.item

    def _quantity(self, segment: Segment) -> None:
        qualifier, text, unit = (segment.part(1, n) for n in range(3))
        quantity = Quantity(segment.number, None, _QUALITIES.get(qualifier), unit)
        (self.item or self._open(segment)).quantities.append(quantity)
        if qualifier not in _QUALITIES:
            raise ValueError(
                f"the qualifier {quoted(qualifier)} is unknown; those read are {', '.join(_QUALITIES)}"
            )
        if self._mark and set(text) & set(".,") - {self._mark}:
            raise ValueError(f"{quoted(text)} does not have the decimal mark {self._mark!r} that UNA gives")
        if quantity.quality and text != "NULL":
            quantity.number = parse_decimal(text.replace(",", "."))

    def _date(self, qualifier: str, text: str, form: str) -> None:
        at = self.item or self._location
        last = at.quantities[-1] if at.quantities else None
        if qualifier in ("735", "ZZZ") and form in ("805", "406"):
            hours, minutes = (
                (text, "0") if form == "805" else (text[:-2], text[:1].strip("+0123456789") + text[-2:])
            )
            self._offset = timezone(timedelta(hours=int(hours), minutes=int(minutes)))
        elif qualifier in ("137", "293"):
            self._version = at.version = dated_version(moment := seconds_of(self._time(text)))
            self.head = self.head._replace(created=moment) if qualifier == "137" else self.head
        elif qualifier == "672" and form == "806":
            at.step = timedelta(minutes=int(text))
        elif qualifier == "163":
            (last or at).start = self._time(text)
        elif qualifier == "164" and last:
            last.end = self._time(text)
        elif qualifier == "324" and last:
            last.start, last.end = self._time(text[:12]), self._time(text[12:].lstrip("-"))
        elif qualifier in _READING_DATES:
            at.has_reading_date = True

    def _time(self, text: str) -> datetime:
        if not (found := _TIME.fullmatch(text)):
            raise ValueError(f"{quoted(text)} is not a time such as 202506012200+00")
        zone = timezone(timedelta(hours=int(found[7]))) if found[7] else self._offset
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
        return datetime(year, month, day, tzinfo=zone) + timedelta(hours=hour, minutes=minute, seconds=second)


def _product(segment: Segment, element: int) -> str:
    """Some senders do not escape the colon of an OBIS code, which then falls into two components."""
    joined = f"{segment.part(element)}:{segment.part(element, 1)}"
    return joined if re.match(r"\d+-\d+:\d+\.\d+\.\d+[^:]*$", joined) else segment.part(element)


def _complete(item: _Item) -> None:
    """Older messages give one unit, one start and a step for all quantities."""
    for position, quantity in enumerate(item.quantities):
        quantity.unit = (quantity.unit or item.unit).upper()
        with suppress(OverflowError):
            if not quantity.start and item.start and item.start.tzinfo and item.step:
                quantity.start = item.start + position * item.step
            if quantity.start and not quantity.end and item.step:
                quantity.end = quantity.start + item.step
