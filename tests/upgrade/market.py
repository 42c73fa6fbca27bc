"""The files from which the stores in format-1/ were made."""

import os

MARKET = """
[areas.A]
timezone = "Europe/Copenhagen"
period_minutes = 60
rules = "one-price"
parameters = { imbalance_fee = 1.15, monthly_fee = 30 }
shadows = ["two-price"]
"""
HOURS = [f"2025-06-03T{hour:02}:00:00Z" for hour in range(6)]
SPAN = ("--from", HOURS[0], "--to", HOURS[5])
# In the second hour m2 is read for a quarter only. The third has a price for regulation, and no direction.
FIRST = {
    "meters": ["meter,area,brp,kind", "m1,A,alder,production", "m2,A,=birch,consumption"],
    "readings": [
        "meter,start,minutes,mwh",
        *(f"m1,{start},60,{number}.5" for number, start in enumerate(HOURS[:4], 1)),
        *(f"m2,{start},{15 if start == HOURS[1] else 60},7" for start in HOURS[:5]),
        "m1,2025-06-02T04:00:00Z,60,9",
    ],
    "schedules": ["area,brp,kind,start,minutes,mwh", f"A,=birch,trade,{HOURS[0]},300,30"],
    "activations": ["area,bid,start,direction,mwh,price,bsp", f"A,b,{HOURS[0]},up,2,150,pine"],
    "market_data": [
        "area,series,start,minutes,value",
        f"A,day_ahead_price,{HOURS[0]},300,50",
        f"A,up_price,{HOURS[2]},60,400",
    ],
}
LATER = {
    "correction": ["meter,start,minutes,mwh,version", f"m1,{HOURS[0]},60,3,2"],
    "rival": ["area,brp,kind,start,minutes,mwh", f"A,=birch,trade,{HOURS[3]},60,1"],
}
REFUSED = {"bad": ["area,bid,start,direction,mwh,price", "A,b,2025-06-05T00:00:00Z,upp,1,1"]}


def save(folder, files):
    """Always with the same time of change, by which a store knows a file again."""
    folder.mkdir(exist_ok=True)
    (folder / "market.toml").write_text(MARKET)
    for name, lines in files.items():
        (path := folder / f"{name}.csv").write_text("\n".join([*lines, ""]))
        os.utime(path, (1_750_000_000,) * 2)
