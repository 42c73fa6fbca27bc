"""How much a BRP should contract when being short and being long cost unlike amounts, after a Hungarian study."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridsettle.model.refusal import Refusal
from gridsettle.studies import checks
from gridsettle.studies.study import Study

_NORMAL = NormalDist()


class Penalties(NamedTuple):
    """What a MWh short, and a MWh long, costs beyond the wholesale price. Biases and costs are in sigmas."""

    short: float
    long: float

    @property
    def short_probability(self) -> float:
        return self.long / (self.short + self.long)

    @property
    def best_bias(self) -> float:
        """Only where both are above 0."""
        return _NORMAL.inv_cdf(min(max(1 - self.short_probability, 1e-16), 1 - 1e-16))

    def expected_cost(self, bias: float) -> float:
        surplus = _NORMAL.pdf(bias) + bias * _NORMAL.cdf(bias)
        return self.long * surplus + self.short * (surplus - bias)


def spread_to_cover(suppliers: int, loss_of_load: float) -> float:
    """The upward reserve, in sigmas, that equal and independent suppliers need when they have no bias."""
    quantile = -_NORMAL.inv_cdf(checks.share("loss_of_load", loss_of_load))
    return quantile / math.sqrt(checks.count("suppliers", suppliers, 1))


def contracting(
    *,
    price: float = 9.85,
    short_price: float = 13.47,
    long_price: float = 0.28,
    sigma: float = 0.05,
    suppliers: int = 4,
    loss_of_load: float = 0.001,
) -> Study:
    """The best bias for a normal forecast error of `sigma`, a share of load. The defaults are the paper's.

    Costs are per unit of load, against the wholesale `price`. The table `biases` has them for other biases.
    """
    price, sigma = checks.number("price", price), checks.share("sigma", sigma)
    short_price = checks.number("short_price", short_price)
    long_price = checks.number("long_price", long_price)
    spread = spread_to_cover(suppliers, loss_of_load)
    if not long_price < price < short_price:
        raise Refusal(
            f"price: {price:g} is not between the long price {long_price:g} and the short price {short_price:g}; "
            "one side of an imbalance then costs nothing, and no bias is best"
        )
    penalties = Penalties(short_price - price, price - long_price)
    best = penalties.best_bias

    def at(bias: float) -> dict[str, float]:
        return {
            "bias_sigmas": bias,
            "cover_percent": 100 * (1 + bias * sigma),
            "short_probability": _NORMAL.cdf(-bias),
            "expected_cost": sigma * penalties.expected_cost(bias),
            "reserve_percent": 100 * sigma * (spread - bias),
        }

    unbiased = {f"{name}_unbiased": at(0)[name] for name in ("expected_cost", "reserve_percent")}
    biases = pd.DataFrame([at(bias) for bias in sorted({best, *np.linspace(-2, 2, 17).tolist()})])
    return Study(at(best) | unbiased, {"biases": biases})
