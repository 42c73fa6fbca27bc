"""Losses and their bearers, against a model that walks through each meter and period."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

import gridsettle

FIRST, QUARTERS = datetime(2025, 6, 2, tzinfo=UTC), 8
# By area, the quarter-hours of a period and its rules.
AREAS = {"A": (1, "one-price"), "B": (4, "one-price"), "C": (1, "nordic-2009")}
HOMES = {"a1": "A", "a2": "A", "b1": "B", "c1": "C", "c2": "C"}
BRPS = ["alder", "birch", "cedar"]
SIDES = {"total": ("production", "consumption"), "production": ("production",), "consumption": ("consumption",)}


def at(quarter):
    return FIRST + timedelta(minutes=15 * quarter)


def random_facts(chance):
    """Each meter has a row from the start, and may get another. A reading is (Wh, is estimated)."""

    def row(meter, kind, since, home=None):
        home, common = home or chance.choice([*HOMES]), {"meter": meter, "kind": kind, "since": since}
        if kind == "exchange":
            ends = {f"{end}_grid_area": chance.choice([*HOMES, "abroad"]) for end in ("from", "to")}
            return common | ends | {"area": chance.choice([*AREAS])}
        owners = {"brp": chance.choice(BRPS), "supplier": chance.choice(["x", "y"])}
        return common | owners | {"area": HOMES[home], "grid_area": home}

    read = {f"m{n}": chance.choice(["production", "consumption", "exchange"]) for n in range(18)}
    bearers = [(kind, home) for home in HOMES for kind in ("loss", "correction") if chance.random() < 0.6]
    starts = ([0], [0, chance.randrange(1, QUARTERS)])
    rows = [row(meter, kind, since) for meter, kind in read.items() for since in chance.choice(starts)]
    rows += [row(f"{kind} {home}", kind, since, home) for kind, home in bearers for since in chance.choice(starts)]
    readings = {
        (meter, quarter): (chance.randrange(1000), chance.random() < 0.1)
        for meter in read
        for quarter in range(QUARTERS)
        if chance.random() < 0.95
    }
    return rows, readings


def valid_at(rows, quarter):
    return {row["meter"]: row for row in rows if row["since"] <= quarter}.values()


def inflow(row, name):
    return (row["to_grid_area"] == name) - (row["from_grid_area"] == name) if row["kind"] == "exchange" else 0


def net_import(rows, readings, name, quarter):
    """An exchange's row holds for whole periods of the area that lists it, whichever area its ends lie in."""
    return sum(
        inflow(row, name) * readings.get((row["meter"], quarter), [0])[0]
        for area, (length, _) in AREAS.items()
        for row in valid_at(rows, quarter - quarter % length)
        if row["area"] == area
    )


def naive(rows, readings):
    grid_areas, suppliers, records = {}, Counter(), {}
    for area, (length, rules) in AREAS.items():
        for first in range(0, QUARTERS, length):
            valid = valid_at(rows, first)
            values = {r["meter"]: [readings.get((r["meter"], first + n)) for n in range(length)] for r in valid}
            wh = {meter: sum(each[0] for each in own if each) for meter, own in values.items()}
            missing = {meter for meter, own in values.items() if None in own}
            estimated = {meter for meter, own in values.items() if any(each and each[1] for each in own)}
            energy, rests_on = Counter(), {(brp, side): set() for brp in BRPS for side in SIDES["total"]}
            for name in {row["grid_area"] for row in valid if row["area"] == area and "grid_area" in row}:
                inside = [row for row in valid if row.get("grid_area") == name]
                metered = [row for row in inside if row["kind"] in SIDES["total"]]
                made, used = (sum(wh[r["meter"]] for r in metered if r["kind"] == kind) for kind in SIDES["total"])
                net = sum(net_import(rows, readings, name, first + n) for n in range(length))
                meters = {row["meter"] for row in valid if row in metered or inflow(row, name)}
                loss = net + made - used
                grid_areas[area, at(first), name] = made, used, net, loss, len(meters & missing)
                bearers = {row["kind"]: row for row in inside if row not in metered}
                shares = [(row, row["kind"], wh[row["meter"]], {row["meter"]}) for row in metered]
                if bearers:
                    shares.append(
                        (bearers.get("loss") or bearers["correction"], "consumption", max(loss, 0), meters)
                    )
                    shares.append(
                        (bearers.get("correction") or bearers["loss"], "production", max(-loss, 0), meters)
                    )
                for row, side, amount, sources in shares:
                    suppliers[area, at(first), name, row["brp"], row["supplier"], side] += amount
                    energy[row["brp"], side] += amount
                    rests_on[row["brp"], side] |= sources
            for brp in {brp for brp, _ in energy}:
                for portfolio in ("production", "consumption") if rules == "nordic-2009" else ("total",):
                    sides = SIDES[portfolio]
                    meters = set().union(*(rests_on[brp, side] for side in sides))
                    volumes = (energy[brp, side] * (side in sides) for side in SIDES["total"])
                    records[area, at(first), brp, portfolio] = (
                        *volumes,
                        len(meters & missing),
                        len(meters & estimated),
                    )
    return grid_areas, +suppliers, records


def by_key(frame, key, *columns):
    whole = [frame[name] * 10**6 if name.endswith("mwh") else frame[name] for name in columns]
    return dict(zip(frame.iloc[:, :key].itertuples(index=False, name=None), zip(*whole, strict=True), strict=True))


@pytest.mark.filterwarnings("ignore:.*(counts for nothing|names the grid area)")
@pytest.mark.parametrize("seed", range(25))
def test_every_grid_area_supplier_and_record(seed):
    rows, readings = random_facts(random.Random(seed))
    results = gridsettle.replay(
        market={
            "areas": {
                name: {"timezone": "UTC", "currency": "EUR", "period_minutes": 15 * length, "rules": rules}
                for name, (length, rules) in AREAS.items()
            }
        },
        meters=pd.DataFrame(rows).assign(valid_from=lambda frame: frame.pop("since").map(at)),
        readings=pd.DataFrame(
            (meter, at(quarter), 15, wh, "estimated" if is_estimated else "measured")
            for (meter, quarter), (wh, is_estimated) in readings.items()
        ).set_axis(["meter", "start", "minutes", "wh", "quality"], axis=1),
        market_data=pd.DataFrame(
            {"area": [*AREAS], "series": "day_ahead_price", "start": FIRST, "minutes": 15 * QUARTERS, "value": 50}
        ),
    )
    grid_areas, suppliers, records = naive(rows, readings)
    energy = ("production_mwh", "consumption_mwh")
    assert by_key(results.grid_areas, 3, *energy, "net_import_mwh", "loss_mwh", "missing_meters") == grid_areas
    assert by_key(results.settlements, 4, *energy, "missing_meters", "estimated_meters") == records
    assert {
        (*key, side): wh
        for key, both in by_key(results.suppliers, 5, *energy).items()
        for side, wh in zip(SIDES["total"], both, strict=True)
        if wh
    } == suppliers
