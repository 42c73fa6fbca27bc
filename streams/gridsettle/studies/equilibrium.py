"""What a penalty on imbalances does to the forward market, after Glachant and Saguan."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridsettle.model.refusal import Refusal
from gridsettle.rules.area import Area
from gridsettle.rules.period import Lacking
from gridsettle.studies import checks, supposed_period
from gridsettle.studies.study import Study

Floats = NDArray[np.float64]

# Whether a retailer's demand is high: a row for A and one for B, over the four states of the world.
_HIGH = np.array([[False, False, True, True], [False, True, False, True]])
_USUAL_KS = (1.0, 1.1, 1.2, 1.3, 1.4)
_USUAL_SHARES_OF_STD = (0.5, 0.75, 1.0)
_STEPS = 60


def equilibrium(
    *,
    std: float = 20,
    k: float = 1.2,
    low_probability: float = 0.8,
    demand_a: float = 200 / 3,
    demand_b: float = 100 / 3,
    retail_price: float = 35,
    flexible: int = 10,
    flexible_cost: float = 3,
    inflexible: int = 0,
    inflexible_cost: float = 6,
    generator_aversion: float = 0.1,
    retailer_aversion: float = 0.02,
    sweep_k: Iterable[float] = (),
    sweep_std: Iterable[float] = (),
) -> Study:
    """The forward market of two retailers under the rule set `penalty-k`. The defaults are the paper's.

    The figures are for `std` and `k`. The table `sweep` has the same for each pair of `sweep_std` and `sweep_k`.
    """
    model = _Model(
        checks.positive("std", std),
        checks.number("k", k, 1),
        checks.share("low_probability", low_probability),
        (checks.positive("demand_a", demand_a), checks.positive("demand_b", demand_b)),
        checks.number("retail_price", retail_price),
        checks.count("flexible", flexible, 1),
        checks.positive("flexible_cost", flexible_cost),
        checks.count("inflexible", inflexible, 0),
        checks.positive("inflexible_cost", inflexible_cost),
        checks.positive("generator_aversion", generator_aversion),
        checks.positive("retailer_aversion", retailer_aversion),
    )
    ks = [checks.number("sweep_k", each, 1) for each in sweep_k] or _USUAL_KS
    stds = [checks.positive("sweep_std", s) for s in sweep_std] or [model.std * s for s in _USUAL_SHARES_OF_STD]
    grid = list(product(sorted({model.std, *stds}), sorted({1.0, model.k, *ks})))
    solved = {(s, factor): replace(model, std=s, k=factor).solved() for s, factor in grid}

    rows = {}
    for (s, factor), (figures, breaches) in solved.items():
        # A ratio to a loss would read backwards.
        best = solved[s, 1.0][0]["total_utility"]
        efficiency = 100 * (figures["total_utility"] / best) if best > 0 else math.nan
        rows[s, factor] = figures | {"efficiency_percent": efficiency, "assumptions_hold": not breaches}
    notes = [f"The model does not hold here: {breach}." for breach in solved[model.std, model.k][1]]
    if broken := sum(not row["assumptions_hold"] for row in rows.values()):
        notes.append(f"{broken} of the sweep's {len(rows)} rows break an assumption, and are no equilibrium.")
    return Study(rows[model.std, model.k], {"sweep": pd.DataFrame(list(rows.values()))}, tuple(notes))


class _Trade(NamedTuple):
    """What all would do at one forward price. Arrays are by state, and by retailer before that."""

    real_time: Floats
    imbalance_prices: Floats
    bought: Floats
    sold_by_a_flexible: float
    sold_by_an_inflexible: float
    excess_supply: float


@dataclass(frozen=True)
class _Model:
    std: float
    k: float
    low_probability: float
    mean_demands: tuple[float, float]
    retail_price: float
    flexible: int
    flexible_cost: float
    inflexible: int
    inflexible_cost: float
    generator_aversion: float
    retailer_aversion: float

    @cached_property
    def odds(self) -> Floats:
        odds: Floats = np.where(_HIGH, 1 - self.low_probability, self.low_probability).prod(axis=0)
        return odds

    @cached_property
    def demands(self) -> Floats:
        skew = math.sqrt(self.low_probability / (1 - self.low_probability))
        deviations = self.std / math.sqrt(2) * np.where(_HIGH, skew, -1 / skew)
        demands: Floats = np.array(self.mean_demands)[:, np.newaxis] + deviations
        return demands

    @cached_property
    def area(self) -> Area:
        return supposed_period.area_under("penalty-k", {"k": self.k})

    def mean(self, values: Floats) -> float:
        return float(values @ self.odds)

    def covariance(self, a: Floats, b: Floats) -> float:
        return self.mean((a - self.mean(a)) * (b - self.mean(b)))

    def hedge(self, unhedged: Floats, price: Floats, forward: float, aversion: float) -> float:
        """The forward sale that maximises mean - aversion / 2 x variance, where it is settled at `price`."""
        speculation = (forward - self.mean(price)) / aversion
        return (speculation + self.covariance(unhedged, price)) / self.covariance(price, price)

    def imbalance_prices(self, real_time: Floats) -> Floats:
        start = supposed_period.latest_start(self.area)
        quotes = [
            supposed_period.priced(self.area, start, system_mw=-1, regulating_price=price, day_ahead=price).quote
            for price in real_time.tolist()
        ]
        return np.where(_HIGH, [float(q.short.value) for q in quotes], [float(q.long.value) for q in quotes])

    def trade(self, forward: float) -> _Trade:
        inflexible = forward / self.inflexible_cost
        real_time = (self.demands.sum(axis=0) - self.inflexible * inflexible) * self.flexible_cost / self.flexible
        prices = self.imbalance_prices(real_time)
        flexible = self.hedge(real_time**2 / (2 * self.flexible_cost), real_time, forward, self.generator_aversion)
        bought = [
            -self.hedge((self.retail_price - price) * demand, price, forward, self.retailer_aversion)
            for price, demand in zip(prices, self.demands, strict=True)
        ]
        excess = self.flexible * flexible + self.inflexible * inflexible - sum(bought)
        return _Trade(real_time, prices, np.array(bought), flexible, inflexible, excess)

    def forward_price(self) -> float:
        """The clearing price nearest the one that parties with no fear of risk would agree on."""
        neutral = sum(self.mean_demands) / (
            self.flexible / self.flexible_cost + self.inflexible / self.inflexible_cost
        )
        is_over = self.trade(neutral).excess_supply > 0
        further = (neutral * (1 + sign * 2.0**power / 64) for power in range(_STEPS) for sign in (-1, 1))
        near, far = neutral, next((f for f in further if (self.trade(f).excess_supply > 0) != is_over), None)
        if far is None:
            raise ArithmeticError
        for _ in range(_STEPS):
            middle = (near + far) / 2
            near, far = (middle, far) if (self.trade(middle).excess_supply > 0) == is_over else (near, middle)
        if not abs(self.trade(near).excess_supply) < sum(self.mean_demands) / 1e6:
            raise ArithmeticError
        return near

    def solved(self) -> tuple[dict[str, Any], list[str]]:
        """The figures, and each assumption that they break."""
        try:
            forward = self.forward_price()
        except (ArithmeticError, Lacking):
            raise Refusal(
                f"no plausible forward price clears the market at std {self.std:g} and k {self.k:g}; "
                "look at the scale of the parameters"
            ) from None
        trade = self.trade(forward)
        return self.figures(forward, trade), self.breaches(trade)

    def figures(self, forward: float, trade: _Trade) -> dict[str, Any]:
        real_time, prices, bought = trade.real_time, trade.imbalance_prices, trade.bought[:, np.newaxis]
        a, b = (self.retail_price - prices) * self.demands + (prices - forward) * bought
        # With a quadratic cost, a generator that sells at its marginal cost earns just what it spends.
        flexible_spends = real_time**2 / (2 * self.flexible_cost)
        inflexible_spend = self.inflexible * forward**2 / (2 * self.inflexible_cost)
        flexible = flexible_spends + (forward - real_time) * trade.sold_by_a_flexible
        operator = self.mean(((prices - real_time) * (self.demands - bought)).sum(axis=0))

        def utility(profit: Floats, aversion: float) -> float:
            return self.mean(profit) - aversion / 2 * self.covariance(profit, profit)

        utilities = {
            "utility_a": utility(a, self.retailer_aversion),
            "utility_b": utility(b, self.retailer_aversion),
            "utility_flexible": self.flexible * utility(flexible, self.generator_aversion),
            "utility_inflexible": inflexible_spend,
        }
        return {
            "std": self.std,
            "k": self.k,
            "forward_price": forward,
            "real_time_price": self.mean(real_time),
            "a_buys": float(trade.bought[0]),
            "b_buys": float(trade.bought[1]),
            "flexible_sell": self.flexible * trade.sold_by_a_flexible,
            "inflexible_sell": self.inflexible * trade.sold_by_an_inflexible,
            "profit_a": self.mean(a),
            "profit_b": self.mean(b),
            "profit_flexible": self.flexible * self.mean(flexible),
            "profit_inflexible": inflexible_spend,
            **utilities,
            "operator_revenue": operator,
            "production_cost": self.flexible * self.mean(flexible_spends) + inflexible_spend,
            "total_utility": sum(utilities.values()) + operator,
        }

    def breaches(self, trade: _Trade) -> list[str]:
        found = []
        for name, demand, bought in zip("AB", self.demands, trade.bought, strict=True):
            low, high = demand.min(), demand.max()
            if low < 0:
                found.append(f"retailer {name}'s low demand is {low:.2f}, below 0")
            # At k = 1 both sides meet the same price, so it does not matter which side a retailer is on.
            if self.k > 1 and not low <= bought <= high:
                found.append(
                    f"retailer {name} buys {bought:.2f}, outside its demand of {low:.2f} to {high:.2f}, "
                    "so it is not short when demand is high and long when it is low"
                )
        if trade.real_time.min() < 0:
            found.append("flexible generators would have to produce less than nothing when demand is low")
        if trade.sold_by_an_inflexible < 0:
            found.append("the forward price is below 0")
        return found
