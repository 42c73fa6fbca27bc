"""What a price formula may know about one period."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from gridsettle.model.fields import HALF_PUBLISHED
from gridsettle.model.periods import local_time
from gridsettle.model.units import WH_PER_MWH
from gridsettle.rules.term import Term, highest, lowest

Direction = Literal["short", "long", "balanced"]
Side = Literal["up", "down"]

_REGULATING_PRICES = [f"{of}{side}_price" for of in ("", "mfrr_", "afrr_", "rr_") for side in ("up", "down")]
# Actions below 1 Wh are in an operator's total, but have no energy here.
_ROUNDED_AWAY_MW = Fraction(1, 10_000)
_STACKS = {"up": "offer stack", "down": "bid stack"}
_REGULATED_POWER = ("activated_up_mw", "activated_down_mw", "balance_delta_mw")


class Lacking(Exception):
    """Raised when a formula needs an input that is not there. The period then waits for it."""

    def __init__(self, name: str, detail: str = "") -> None:
        super().__init__(name, detail)
        self.name, self.detail = name, detail or f"no {name}"


class Bid(NamedTuple):
    """The part of a balancing activation that falls in one period. Its energy is above 0.

    One that is `unpriced` has no price, and gets none. Of its stack, it `awaits` a side that has not come,
    and `faces_empty` one that came without an action. One that was activated in a coupled area has that `area`.
    """

    bid: str
    direction: str
    wh: int
    price: Fraction | None
    product: str
    bsp: str
    unit: str = ""
    pair: str = ""
    flagged: bool = False
    stor: bool = False
    scarcity_price: Fraction | None = None
    loss_multiplier: Fraction | None = None
    unpriced: bool = False
    awaits: str = ""
    faces_empty: str = ""
    area: str = ""

    def known_price(self) -> Fraction:
        if self.price is None:
            where = f" in {self.area}" * bool(self.area)
            raise Lacking("activation price", f"no price for the activation of bid {self.bid!r}{where}")
        return self.price


class Sample(NamedTuple):
    """A value of a series, and for how much of the period it holds."""

    seconds: int
    value: Fraction


Series = Mapping[str, Sequence[Sample]]


def marginal_price(bids: Sequence[Bid]) -> Fraction:
    """Of bids in one direction: the highest up price, or the lowest down price."""
    return (max if bids[0].direction == "up" else min)(bid.known_price() for bid in _priced(bids))


def average_price(bids: Sequence[Bid]) -> Fraction:
    priced = _priced(bids)
    return sum(bid.known_price() * bid.wh for bid in priced) / Fraction(sum(bid.wh for bid in priced))


def _priced(bids: Sequence[Bid]) -> list[Bid]:
    if not (priced := [bid for bid in bids if not bid.unpriced]):
        raise Lacking(f"{bids[0].direction}_price", f"every {bids[0].direction} activation is unpriced")
    return priced


def direction_of(shortage: Term | int) -> Direction:
    return "short" if shortage > 0 else "long" if shortage < 0 else "balanced"


class Period:
    """Asking for an input that is absent makes the period wait; nothing defaults to 0."""

    def __init__(
        self,
        start: int,
        seconds: int,
        zone: ZoneInfo,
        parameters: Mapping[str, Any],
        bids: Sequence[Bid],
        series: Series,
        series_before: Series,
        seconds_before: int | None = None,
    ) -> None:
        self._start, self._seconds, self._zone = start, seconds, zone
        self._parameters, self._bids = parameters, bids
        self._series, self._series_before = series, series_before
        self._seconds_before = seconds_before or seconds

    @property
    def local_start(self) -> datetime:
        return local_time(self._start, self._zone)

    def setting(self, name: str) -> Any:
        """A parameter as it stands, or None where it has no value in this period."""
        return self._parameters.get(name)

    def required(self, name: str) -> Any:
        """A parameter as it stands. The period waits where it has no value."""
        if (value := self.setting(name)) is None:
            raise Lacking(name, f"the parameter {name} has no value on this date")
        return value

    def parameter(self, name: str) -> Term:
        """A numeric parameter."""
        return Term(name, Fraction(self.required(name)))

    def has(self, name: str) -> bool:
        return name in self._series

    def is_zero(self, name: str) -> bool:
        """Whether a series is there, and is 0 throughout."""
        return self.has(name) and not any(self.samples(name))

    def kinds_of(self, name: str) -> list[str]:
        """For `name.a` and `name.b`, such as one series for each exchange: a and b."""
        return sorted(each.partition(".")[2] for each in self._series if each.startswith(f"{name}."))

    def series(self, name: str) -> Term:
        """A series of the market data, averaged by time where it is finer than the period."""
        return Term(name, _mean(name, self._series.get(name, ()), self._seconds))

    def series_before(self, name: str) -> Term | None:
        """The same of the period before, or None where that is unknown."""
        try:
            return Term(f"previous {name}", _mean(name, self._series_before.get(name, ()), self._seconds_before))
        except Lacking:
            return None

    def samples(self, name: str) -> list[Fraction]:
        """The values of a finer series, in order of time."""
        self.series(name)
        return [sample.value for sample in self._series[name]]

    def bids(self, side: Side) -> list[Bid]:
        return [bid for bid in self._whole_bids() if bid.direction == side]

    def _whole_bids(self) -> Sequence[Bid]:
        """One side of an operator's stack says nothing of the other, unless that is known to be empty."""
        if self._bids and (side := self._bids[0].awaits) and not self.is_zero(f"activated_{side}_mw"):
            raise Lacking(
                _STACKS[side],
                f"no {_STACKS[side]}: only the other side's has come. If nothing was activated {side}, "
                f"give activated_{side}_mw as 0",
            )
        side = self._bids[0].faces_empty if self._bids else ""
        if side and self.has(total := f"activated_{side}_mw") and abs(self.series(total).value) > _ROUNDED_AWAY_MW:
            raise Lacking(_STACKS[side], f"no {_STACKS[side]}: {total} shows actions, but none has come")
        return self._bids

    def activated_mwh(self, side: Side) -> Term:
        return Term(f"{side}_mwh", Fraction(sum(bid.wh for bid in self.bids(side)), WH_PER_MWH))

    def regulated(self, side: Side) -> bool:
        """Whether there is a regulating price in this direction."""
        return self.has(f"{side}_price") or bool(self.bids(side))

    @property
    def direction(self) -> Direction:
        """From the best evidence. The period waits where there was regulation, and nothing says which way."""
        if self.has(HALF_PUBLISHED) and not (self.has("mfrr_up_price") and self.has("mfrr_down_price")):
            name = "mfrr_down_price" if self.has("mfrr_up_price") else "mfrr_up_price"
            raise Lacking(name, f"the operator's row is half published: it has no {name} yet")
        if self.has("direction"):
            return direction_of(self.series("direction"))
        if self._whole_bids():
            return direction_of(sum(bid.wh if bid.direction == "up" else -bid.wh for bid in self._bids))
        if self.has("system_imbalance_mw"):
            return direction_of(-self.series("system_imbalance_mw"))
        if self.has("regulation_state"):
            states = set(self.samples("regulation_state"))
            if 2 not in states and len(sides := states - {0}) < 2:
                return direction_of(int(sum(sides)))
            shown: str | None = "regulation_state"
        elif not (shown := self._sign_of_regulation()):
            return "balanced"
        raise Lacking("direction", f"no direction and no activation, though {shown} shows regulation")

    def _sign_of_regulation(self) -> str | None:
        """A series that shows some. Nordic files repeat the day-ahead price where nothing was regulated."""
        day_ahead = {sample.value for sample in self._series.get("day_ahead_price", ())}
        for names, at_rest in ((_REGULATING_PRICES, day_ahead), (_REGULATED_POWER, {Fraction(0)})):
            for name in names:
                if any(sample.value not in at_rest for sample in self._series.get(name, ())):
                    return name
        return None

    @property
    def day_ahead(self) -> Term:
        """S."""
        return Term("S", self.series("day_ahead_price").value)

    @property
    def up(self) -> Term:
        """U, the up-regulation price."""
        return self.bounded("up", Term("U", self._regulating_price("up")))

    @property
    def down(self) -> Term:
        """D, the down-regulation price."""
        return self.bounded("down", Term("D", self._regulating_price("down")))

    def bounded(self, side: Side, price: Term) -> Term:
        """A regulating price, held to its side of S where bound_by_day_ahead says so."""
        if not self.setting("bound_by_day_ahead"):
            return price
        return (highest if side == "up" else lowest)(price, self.day_ahead)

    @property
    def system_price(self) -> Term:
        """U when the system is short, D when it is long, else S."""
        direction = self.direction
        return self.up if direction == "short" else self.down if direction == "long" else self.day_ahead

    def _regulating_price(self, side: Side) -> Fraction:
        if self.has(name := f"{side}_price"):
            return self.series(name).value
        if not (bids := self.bids(side)):
            raise Lacking(name, f"no {name}, and no {side} activation to take it from")
        return average_price(bids) if self.setting("pricing") == "average" else marginal_price(bids)


def _mean(name: str, samples: Sequence[Sample], seconds: int) -> Fraction:
    covered = sum(sample.seconds for sample in samples)
    if covered < seconds:
        part = f"{name} covers only {covered // 60} of the period's {seconds // 60} minutes"
        raise Lacking(name, part if covered else "")
    if len(samples) == 1:
        return samples[0].value
    return sum(sample.value * sample.seconds for sample in samples) / Fraction(covered)
