from pathlib import Path
from typing import Literal

import pyarrow.csv
import pyarrow.parquet
import pytest

from gridsettle.simulate import market
from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_the_seed_decides_the_bytes(tmp_path: Path, file_format: Literal["csv", "parquet"]) -> None:
    def written(seed: int) -> dict[str, bytes]:
        paths = write_folder(Simulation(meters=20, seed=seed, corrections_percent=10), tmp_path, file_format)
        return {path.stem: path.read_bytes() for path in paths}

    first, other, again = written(1), written(2), written(1)
    assert first == again
    assert all(first[name] != other[name] for name in first.keys() - {"market"})


def test_csv_is_unquoted_with_utc_starts(tmp_path: Path) -> None:
    paths = write_folder(Simulation(meters=5), tmp_path / "new" / "market", "csv")
    texts = {path.name: path.read_text() for path in paths if path.suffix == ".csv"}
    assert texts["readings.csv"].startswith("meter,start,wh,version\n571313100000000001,2025-06-01T22:00:00Z,")
    assert not any('"' in text for text in texts.values())


def test_both_formats_hold_every_chunk(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    simulation = Simulation(meters=10, days=3)
    tables = dict(simulation.tables())
    monkeypatch.setattr(market, "CHUNK_ROWS", 100)
    counts: list[int] = []
    write_folder(simulation, tmp_path, "csv", counts.append)
    write_folder(simulation, tmp_path, "parquet")

    assert sum(counts) == sum(table.num_rows for table in tables.values())
    for name, table in tables.items():
        options = pyarrow.csv.ConvertOptions(column_types=table.schema, strings_can_be_null=True)
        assert pyarrow.csv.read_csv(tmp_path / f"{name}.csv", convert_options=options).equals(table)
        assert pyarrow.parquet.read_table(tmp_path / f"{name}.parquet").cast(table.schema).equals(table)
