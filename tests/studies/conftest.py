import pandas as pd
import pytest


@pytest.fixture
def hourly(tmp_path):
    """Writes a market of hours in which the BRP `b` produces 100 MWh, and is off by `imbalances`."""

    def write(rules, imbalances, activations=(), parameters="", **series):
        starts = pd.date_range("2025-06-01", periods=len(imbalances), freq="h").strftime("%Y-%m-%dT%H:%MZ")
        hours = pd.DataFrame({"area": "A", "start": starts})
        bids = pd.DataFrame(activations, columns=["start", "direction", "mwh", "price", "brp"])
        tables = {
            "meters": pd.DataFrame([{"meter": "m", "area": "A", "brp": "b", "kind": "production"}]),
            "readings": hours[["start"]].assign(meter="m", mwh=100),
            "schedules": hours.assign(brp="b", kind="trade", mwh=[each - 100 for each in imbalances]),
            "market_data": hours.assign(**series).melt(["area", "start"], var_name="series").dropna(),
            "activations": bids.assign(area="A", bid=bids.index, start=[starts[n] for n in bids["start"]]),
        }
        for name, table in tables.items():
            if len(table):
                table.to_csv(tmp_path / f"{name}.csv", index=False)
        (tmp_path / "market.toml").write_text(
            f'[areas.A]\ntimezone = "UTC"\nperiod_minutes = 60\nrules = "{rules}"\nparameters = {{{parameters}}}\n'
        )
        return tmp_path

    return write
