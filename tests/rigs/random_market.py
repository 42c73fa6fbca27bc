"""Small market folders in which everything overlaps."""

import csv
from datetime import UTC, datetime, timedelta
from decimal import Decimal

MARKET = """
[areas.EAST]
timezone = "Europe/Copenhagen"
rules = "two-price"
parameters = { penalty_up = 0.4, imbalance_fee = 1.15, match_trades = true, gate_closure_minutes = 45 }
[areas.WEST]
timezone = "Europe/London"
period_minutes = %d
rules = "one-price"
"""
# Takes in the store's change of day, and the night when the clocks go back.
FIRST = datetime(2025, 10, 25, 20, tzinfo=UTC)
COUPLED = """
[areas.NORTH]
timezone = "Europe/Helsinki"
rules = "nordic-2009"
currency = "EUR"
period_minutes = 15
parameters = { consumption_fee = 0.3, pricing = "average" }
[couplings.both]
areas = ["EAST", "NORTH"]
"""
HOMES = {"e1": "EAST", "e2": "EAST", "w1": "WEST", "n1": "NORTH"}


def write_random_market(chance, folder, wide=False):
    """Overlapping versions of any length, withdrawals, and meters that change BRP and area. No conflicts.

    A `wide` one also has a coupling, and grid areas whose meters change their kind, grid area and supplier.
    """
    versions = iter(chance.sample(range(1, 1000), 999))

    def time(step=5):
        return (FIRST + timedelta(minutes=chance.randrange(0, 360, step))).isoformat()

    def pick(**choices):
        return {"version": next(versions)} | {name: chance.choice(among) for name, among in choices.items()}

    def timed(count, **choices):
        return [{"start": time(chance.choice([1, 15, 60]))} | pick(**choices) for _ in range(count)]

    def on_the_grid(row, kind, home):
        if kind == "exchange":
            ends = [home, chance.choice([*HOMES, "abroad"])]
            chance.shuffle(ends)
            return row | {"kind": kind, "brp": "", "from_grid_area": ends[0], "to_grid_area": ends[1]}
        area = row["area"] if chance.random() < 0.03 else HOMES[home]
        return row | {"kind": kind, "area": area, "grid_area": home, "supplier": chance.choice(["", "s/1", "s"])}

    areas, brps = ["EAST", "WEST", *["NORTH"] * wide], ["alder", "birch", "cedar"]
    meters = [f"m{n}" for n in range(12 if wide else 6)]
    lengths, rarely, wh = [5, 15, 15, 21, 60, 240], [False] * 7 + [True], range(-(10**5), 10**7)
    prices = [Decimal(chance.randrange(-5000, 20000)) / 100 for _ in range(20)]
    tables = {
        "meters": [
            pick(meter=meters[1:], area=areas, brp=brps, kind=["production", "consumption"], withdrawn=rarely)
            | {"valid_from": chance.choice(["", "", time(), time(60)])}
            | {"valid_to": chance.choice(["", (FIRST + timedelta(hours=6)).isoformat()])}
            for _ in range(14)
        ],
        "readings": timed(120, meter=meters, minutes=lengths, wh=wh, quality=["measured", "estimated"]),
        "schedules": timed(
            60,
            area=areas,
            brp=brps,
            kind=["trade", "trade", "production_plan"],
            counterparty=["", *brps],
            minutes=lengths,
            wh=range(-(10**7), 10**7),
            submitted_at=["", time(), time()],
            withdrawn=rarely,
        ),
        "activations": [
            {"start": time(45)}
            | pick(area=areas, bid=["a", "b"], direction=["up", "down"], minutes=lengths[:-1], wh=range(10**7))
            | pick(price=["", *prices], brp=["", *brps], bsp=["p", "q"], withdrawn=rarely)
            for _ in range(30)
        ],
        "market_data": timed(
            50, area=areas, series=["day_ahead_price"] * 4 + ["capacity_cost"], minutes=[21, 60, 240], value=prices
        ),
    }
    if wide:
        kinds = ["production", "consumption", "exchange"] * 3 + ["loss"]
        rows = [on_the_grid(row, chance.choice(kinds), chance.choice([*HOMES])) for row in tables["meters"][2:]]
        bearers = [("loss", "e1"), ("correction", "e1"), ("loss", "w1"), ("correction", "n1")]
        for kind, home in [*bearers, *(("exchange", home) for home in HOMES)]:
            meter = f"{kind}-{home}" if kind != "exchange" else chance.choice(meters)
            row = {"meter": meter, "valid_from": chance.choice(["", time()])} | pick(area=areas, brp=brps)
            rows.append(on_the_grid(row, kind, home))
        tables["meters"][2:] = rows
        tables["readings"] += timed(120, meter=meters, minutes=lengths, wh=wh, quality=["measured", "estimated"])
        tables["market_data"] += timed(12, area=areas[::2], series=["price_group"], minutes=[15, 60], value=[0, 1])
    folder.mkdir()
    (folder / "market.toml").write_text(MARKET % chance.choice([15, 60]) + COUPLED * wide)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list({name: None for row in rows for name in row}))
            writer.writeheader()
            writer.writerows(rows)
    return folder
