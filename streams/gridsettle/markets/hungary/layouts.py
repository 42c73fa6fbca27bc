"""MAVIR's unit prices of balancing energy: a workbook for each direction, in HUF per kWh."""

import re
from datetime import date
from fractions import Fraction
from functools import partial
from zoneinfo import ZoneInfo

from gridsettle.layouts import Download, Interval, Row, Value
from gridsettle.model import fields
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import clock_readings
from gridsettle.model.refusal import quoted
from gridsettle.model.units import decimal_text, parse_decimal, rounded, without_float_noise
from gridsettle.readers.tables.download_rows import moment

_ZONE = ZoneInfo("Europe/Budapest")
_KWH_PER_MWH = 1000
_AVERAGE_DECIMALS = 9
_DATE, _PERIOD, _SURPLUS = "Dátum", "Kiegyenlítő-energia-elszámolási időszak", "Rendszer-irány (kWh)"
_AVOIDED = "Elkerült aktiválás ára (HUF/kWh)"
_OFFICIAL = "Mérlegköri kiegyenlítő energia egységára (HUF/kWh)"


def _read(row: Row, side: str, energies: list[str], fees: list[str]) -> Interval:
    """Each workbook has every period, but speaks only for those in which the system needed its direction."""
    day = row.read(_DATE, lambda text: fields.time(text).date())
    start = row.read(_PERIOD, partial(_start, day))
    official = dict.fromkeys((OFFICIAL_SHORT, OFFICIAL_LONG), _per_mwh(row, _OFFICIAL))
    if (surplus := row.number(_SURPLUS)) is None:
        return Interval("HU", start, 15, official)
    values = {"direction": Value(-surplus.compare(0), _SURPLUS)}
    if (surplus > 0) == (side == "down"):
        values |= official
        values["avoided_activation_price"] = _per_mwh(row, _AVOIDED)
        used = [(energy, fee) for energy, fee in zip(energies, fees, strict=True) if row.number(energy)]
        if kwh := sum(Fraction(row.read(energy, parse_decimal)) for energy, _ in used):
            huf = sum(Fraction(row.read(fee, parse_decimal)) for _, fee in used)
            average = rounded(Fraction(huf) / kwh * _KWH_PER_MWH * 10**_AVERAGE_DECIMALS)
            values[f"{side}_price"] = Value(decimal_text(average, _AVERAGE_DECIMALS), used[-1][1])
    return Interval("HU", start, 15, values)


def _per_mwh(row: Row, column: str) -> Value:
    price = row.number(column)
    return Value(None if price is None else without_float_noise(price) * _KWH_PER_MWH, column)


def _start(day: date, period: str) -> int:
    """02+15 is the second 02:15 of the night on which the clock goes back."""
    if not (match := re.fullmatch(r"(\d\d)([:+])(00|15|30|45)[\s-]+\d\d[:+]\d\d", period)):
        raise ValueError(f"{quoted(period)} is not a quarter-hour, such as 00:15 00:30")
    hour, mark, minute = match.groups()
    return moment(f"{day}T{hour}:{minute}", _ZONE, lambda time: sorted(clock_readings(time, _ZONE))[mark == "+"])


def _workbook(sign: str, side: str) -> Download:
    products = [
        f"{sign} {product} aktivált kiegyenlítő szabályozási energia" for product in ("mFRR és RR", "aFRR")
    ]
    energies, fees = [f"{name} (kWh)" for name in products], [f"{name} díja (HUF)" for name in products]
    return Download(
        "MAVIR's unit prices",
        partial(_read, side=side, energies=energies, fees=fees),
        told_by=fees,
        texts=(_DATE, _PERIOD),
        numbers=(*energies, *fees, _AVOIDED, _OFFICIAL, _SURPLUS),
        currency="HUF",
        rules="hungary-2024",
    )


LAYOUTS = (_workbook("Negatív", "down"), _workbook("Pozitív", "up"))
