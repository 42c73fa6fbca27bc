"""pandas_cost.py SHEET PRICES TIME_FORMAT: the amount and the cost, as an analyst would script them."""

import sys

import pandas as pd

park, prices = pd.read_csv(sys.argv[1]), pd.read_csv(sys.argv[2])
local = pd.DatetimeIndex(pd.to_datetime(park["Time"], format=sys.argv[3]))
park.index = local.tz_localize("Europe/Copenhagen", ambiguous="infer")
prices.index = pd.to_datetime(prices["TimeUTC"], utc=True)
imbalance = (park["Actual (MW)"] - park["Forecast (MW)"]) / 4
amount = (imbalance * prices["ImbalancePriceEUR"]).sum()
print(amount, (imbalance * prices["SpotPriceEUR"]).sum() - amount)
