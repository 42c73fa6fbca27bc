"""A channel's quantities as the readings of a meter."""

from collections import Counter
from datetime import datetime, timedelta

from gridsettle.model.refusal import Refusal, counted, quoted
from gridsettle.readers.context import Context
from gridsettle.readers.documents.channels import Channel, Quantity
from gridsettle.readers.documents.unit_codes import UNITS
from gridsettle.readers.sheet import Place
from gridsettle.readers.sheet_builder import SheetBuilder


def add_readings(facts: SheetBuilder, meter: str, channel: Channel, place_of: Place, context: Context) -> None:
    place, quantities = f"{place_of(channel.at)}, meter {quoted(meter)}", channel.quantities
    for fault in channel.faults:
        context.fault(fault)
    if not channel.location:
        raise Refusal(f"{place}: no LOC names the metering point")
    intervals = [_interval(quantity, place_of) for quantity in quantities]
    _note_irregular(intervals, place, context)
    for quantity, (start, minutes) in zip(quantities, intervals, strict=True):
        if minutes <= 0:
            cause = f"the interval at {start.isoformat()} does not end after it starts"
            context.fault(f"{place_of(quantity.at)}: {cause}")
    given = [pair for pair in zip(quantities, intervals, strict=True) if pair[0].number is not None]
    unstated = context.options.unit or UNITS.get(channel.product.unit)
    if not unstated and not all(quantity.unit for quantity, _ in given):
        total = f"{counted(len(given), 'value')}, which add up to {sum(q.number or 0 for q, _ in given)},"
        raise Refusal(f"{place}: its {total} state no unit; say which with --read unit=kwh")
    if len(given) < (expected := len(quantities) + channel.absent):
        context.warn(f"{place}: is incomplete: {expected - len(given):,} of {expected:,} values are missing")
    for quantity, (start, minutes) in given:
        if not (unit := UNITS.get(quantity.unit) if quantity.unit else unstated):
            raise Refusal(f"{place_of(quantity.at)}: the unit {quoted(quantity.unit)} is unknown")
        if minutes > 0:
            cells = {unit: quantity.number, "quality": quantity.quality, "version": channel.version}
            facts.add(quantity.at, meter=meter, start=start.isoformat(), minutes=minutes, **cells)


def _interval(quantity: Quantity, place_of: Place) -> tuple[datetime, int]:
    """Its start and minutes."""
    start, end = quantity.start, quantity.end
    if not start or not end or (start.tzinfo is None) != (end.tzinfo is None):
        cause = "has no start and end; a register's reading is not the energy of an interval"
        raise Refusal(f"{place_of(quantity.at)}: the quantity {cause}")
    minutes, rest = divmod(end - start, timedelta(minutes=1))
    if rest:
        raise Refusal(f"{place_of(quantity.at)}: the quantity's interval is not of whole minutes")
    return start, minutes


def _note_irregular(intervals: list[tuple[datetime, int]], place: str, context: Context) -> None:
    lengths = Counter(minutes for _, minutes in intervals)
    usual = max(lengths, key=lengths.__getitem__, default=0)
    if odd := [start for start, minutes in intervals if minutes != usual]:
        repeated = len(intervals) - len({start for start, _ in intervals})
        context.warn(
            f"{place}: the intervals are irregular: {len(odd):,} of {len(intervals):,} are not {usual} "
            f"minutes long, the first at {odd[0].isoformat()}"
            + f", and {counted(repeated, 'start')} repeat"
            * bool(repeated)
        )
