"""Which clock a fact borrows when it leaves out its offset or its length."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.periods import Clock
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import Ints
from gridsettle.readers.checks.batch import MeterBatch
from gridsettle.readers.checks.times import NO_CLOCK
from gridsettle.rules.market import Market


class MarketClocks:
    """The clocks of a market's areas, and of the meters that it has learnt.

    Where areas differ in their clocks, a meter that was never learnt gets NO_CLOCK. So does one with
    rows under two clocks, unless `strict`, which refuses it. With no market, everything gets NO_CLOCK.
    """

    def __init__(self, market: Market | None, *, strict: bool = True) -> None:
        self.market = market
        self._strict = strict
        self._meters: dict[Clock, list[pa.Array]] = {}
        self._currencies: dict[str, str] = {}

    def of_area(self, name: str) -> Clock:
        return self.market.area(name).clock if self.market else NO_CLOCK

    def learn(self, batch: MeterBatch) -> None:
        if len(self._distinct()) < 2 and not (self.market and self.market.is_open):
            return
        standing = batch.meters.filter(pc.invert(batch.meters["withdrawn"]))
        for area in standing["area"].unique():
            meters = standing["meter"].filter(pc.equal(standing["area"], area))
            self._meters.setdefault(self.of_area(area.as_py()), []).append(arrays.whole(meters))

    def check_currency(self, name: str, currency: str) -> None:
        if self.market and name not in self._currencies:
            self.market.offer_currency(name, currency)
        area = self.market.areas.get(name) if self.market else None
        if area and area.currency != currency and self._currencies.get(name, currency) == currency:
            raise Refusal(f"{name} settles in {area.currency}, but this file's prices are in {currency}")
        if (first := self._currencies.setdefault(name, currency)) != currency:
            raise Refusal(
                f"currencies are mixed: earlier prices for {name} are in {first}, and this in {currency}"
            )

    def only_zone(self) -> ZoneInfo | None:
        zones = {clock.zone for clock in self._distinct()}
        return zones.pop() if len(zones) == 1 else None

    def of_meters(self, meters: pa.Array) -> tuple[Sequence[Clock], Ints | None]:
        if len(clocks := self._distinct()) < 2:
            return clocks or [NO_CLOCK], None
        meters, codes = arrays.encode(meters)
        index, claims = np.zeros(len(meters), np.int64), np.zeros(len(meters), np.int64)
        for position, learnt in enumerate(self._meters.values(), 1):
            # Hashing the sheet's few meters is cheaper than hashing the register's millions.
            found = arrays.to_numpy(arrays.whole(pc.index_in(pa.chunked_array(learnt), meters).drop_null()))
            index[found] = position
            claims[found] += 1
        if self._strict and (claims > 1).any():
            meter = quoted(meters[int(claims.argmax())].as_py())
            raise Refusal(
                f"meter {meter} is in areas with different clocks: give its readings an offset and minutes"
            )
        return [NO_CLOCK, *self._meters], np.where(claims == 1, index, 0)[codes]

    def _distinct(self) -> list[Clock]:
        return list({area.clock for area in self.market.areas.values()}) if self.market else []
