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


@pytest.mark.parametrize(
    "change", [{}, {0: "x"}, {5000: "x"}, {-1: "x"}, {5000: "ab", 5001: ""}, {5000: "b", 5001: "a"}]
)
def test_texts_that_repeat_or_nearly_do_keep_each_its_own(change):
    texts = ["a", "b", "cc", "b", "d"] * 1200 + ["a", "b"]
    for row, text in change.items():
        texts[row] = text
    distinct, codes = arrays.encode(arrays.from_texts(["before", *texts])[1:])
    assert distinct.to_pylist() == list(dict.fromkeys(texts))
    assert distinct.take(arrays.from_numpy(codes)).to_pylist() == texts
