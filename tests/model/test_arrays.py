import pyarrow as pa
import pytest

from gridsettle.model import arrays

QUARTERS = [900 * (row % 96) for row in range(2000)]


@pytest.mark.parametrize(
    "ticks",
    [QUARTERS, [*QUARTERS, 901, 0], [*QUARTERS, 900_000], [*QUARTERS, -(2**63), 2**63 - 1], [*QUARTERS, None]],
)
def test_times_on_or_off_a_grid_are_encoded_once_each(ticks):
    distinct, codes = arrays.encode(pa.array(ticks, pa.timestamp("ns", "UTC")))
    values = distinct.cast(pa.int64()).to_pylist()
    assert [values[code] for code in codes] == ticks
    assert len(values) == len(set(ticks))


@pytest.mark.parametrize(
    ("cells", "kind"), [((), pa.string()), (("ø", None, ""), pa.string()), ((None, -(2**63), 0), pa.int64())]
)
def test_cells_become_what_arrow_would_make_of_them(cells, kind):
    assert arrays.from_cells(cells, kind).equals(pa.array(cells, kind))
