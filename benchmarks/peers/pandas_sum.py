"""pandas_sum.py FOLDER FORMAT OUT: the latest version of each reading, summed per BRP and period."""

import sys

import pandas as pd

folder, file_format, out = sys.argv[1:]

if file_format == "csv":
    # The quickest engine. It takes these ids for numbers, which speeds up all that follows.
    meters = pd.read_csv(f"{folder}/meters.csv", engine="pyarrow")
    readings = pd.read_csv(f"{folder}/readings.csv", engine="pyarrow")
else:
    meters = pd.read_parquet(f"{folder}/meters.parquet")
    readings = pd.read_parquet(f"{folder}/readings.parquet", read_dictionary=["meter"])

meters = meters.astype({"brp": "category"}).assign(sign=meters["kind"].eq("production") * 2 - 1)
meters["meter"] = meters["meter"].astype(readings["meter"].dtype)
latest = readings.sort_values("version", kind="stable").drop_duplicates(["meter", "start"], keep="last")
joined = latest.merge(meters[["meter", "brp", "sign"]], on="meter")
joined["wh"] *= joined["sign"]
sums = joined.groupby(["brp", "start"], observed=True)["wh"].sum().reset_index()
sums["start"] = sums["start"].dt.as_unit("s").astype("int64")
sums.to_csv(out, index=False)
