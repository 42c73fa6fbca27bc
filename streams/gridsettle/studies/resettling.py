"""What the engine would have paid for other volumes, at the same prices."""

import numpy as np
import pandas as pd

from gridsettle.model.refusal import Refusal
from gridsettle.model.units import Ints
from gridsettle.rules.area import Area
from gridsettle.settle.amounts import amounts, fees
from gridsettle.settle.imbalance import PORTFOLIOS, Imbalances
from gridsettle.settle.prices import Tariff


def net_cents(area: Area, records: pd.DataFrame) -> Ints:
    """Each record's amount less its fees. A record has a start, a portfolio, volumes and a Tariff's fields."""
    volumes = records[["production_wh", "consumption_wh", "scheduled_wh", "activated_wh"]].to_numpy(np.int64).T
    portfolios, none = records["portfolio"].map(PORTFOLIOS.index).to_numpy(np.int64), np.zeros(len(records), int)
    rows = Imbalances(np.arange(len(records)), none, portfolios, none, none, *volumes)
    try:
        _, cents = amounts(rows, records[list(Tariff._fields)].to_numpy(np.int64))
        net: Ints = cents - fees(rows, area.timeline, area.terms_index(records["start"].to_numpy(np.int64)))
    except OverflowError:
        raise Refusal("an amount is too large to be right; look at the scale of volumes and prices") from None
    return net
