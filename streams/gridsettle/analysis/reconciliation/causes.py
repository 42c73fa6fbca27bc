"""One period's difference, split by its causes. A difference is the statement less our record, net of fees."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gridsettle.analysis.reconciliation.our_records import Record
from gridsettle.model.units import CENTS, MICROS
from gridsettle.readers.statements.lines import Line
from gridsettle.settle.amounts import cents_of

CENT_MICROS = MICROS // CENTS

_KWH = 1000
# Two amounts and two parts are each rounded by up to half a cent.
_ROUNDING_CENTS = 2


class Parts(NamedTuple):
    """In cents, and positive where the statement favours the BRP. Their sum is the difference."""

    volume: int = 0
    price: int = 0
    fee: int = 0
    rounding: int = 0


class Precision(NamedTuple):
    """The steps in which a statement counts: at most a kWh, and a whole unit of money."""

    wh: int
    cents: int

    @classmethod
    def of(cls, lines: Sequence[Line]) -> "Precision":
        wh = math.gcd(_KWH, *(line.wh or 0 for line in lines))
        cents = math.gcd(CENTS, *(line.amount_cents or 0 for line in lines))
        return cls(next(step for step in (_KWH, 100, 10, 1) if not wh % step), cents if cents == CENTS else 1)

    def same_volume(self, stated_wh: int, our_wh: int) -> bool:
        return 2 * abs(stated_wh - our_wh) <= self.wh


def same_price(stated_micros: int, our_micros: int) -> bool:
    return 2 * abs(stated_micros - our_micros) <= CENT_MICROS


def split(ours: Record, line: Line, precision: Precision) -> tuple[Parts, str] | None:
    """The parts and a remark, or None where the two agree.

    Volume is their energy less ours, each at our price for its side. Price is their energy times their price
    less ours. With -2 MWh at 80.00 against their -3 MWh at 90.00, volume is -80.00 and price -30.00.
    """
    volume_differs = line.wh is not None and not precision.same_volume(line.wh, ours.wh)
    wh = line.wh if line.wh is not None and volume_differs else ours.wh
    fair = ours.price_for(wh) if volume_differs else ours.price_micros
    charged = fair if line.price_micros is None or same_price(line.price_micros, fair) else line.price_micros
    volume, price = cents_of(wh * fair - ours.wh * ours.price_micros), cents_of(wh * (charged - fair))
    fee = 0 if line.fees_cents is None else ours.fees_cents - line.fees_cents
    rest = 0 if line.amount_cents is None else line.amount_cents - ours.amount_cents - volume - price
    if not (volume_differs or price or fee or rest):
        return None

    roundable = _ROUNDING_CENTS + precision.cents // 2
    roundable += cents_of(precision.wh // 2 * abs(charged) + abs(wh) * CENT_MICROS // 2)
    if abs(rest) <= roundable:
        return Parts(volume, price, fee, rest), ""
    if line.wh is None and line.price_micros is not None:
        return Parts(volume + rest, price, fee), "no volume is stated, so the amount implies it"
    if volume_differs and ours.amount_cents != cents_of(ours.wh * ours.price_micros):
        return Parts(volume + rest, price, fee), "our amount has more than one price, so the split is approximate"
    if line.wh is None:
        return Parts(volume, price + rest, fee), "only an amount is stated, so the cause may be the volume"
    remark = "" if line.price_micros is None else "the stated amount is not the stated volume times its price"
    return Parts(volume, price + rest, fee), remark


def only_stated(line: Line) -> Parts:
    worth = (line.wh or 0) * (line.price_micros or 0)
    amount = cents_of(worth) if line.amount_cents is None else line.amount_cents
    return Parts(volume=amount, fee=-(line.fees_cents or 0))
