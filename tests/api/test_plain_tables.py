from hypothesis import given
from hypothesis import strategies as st

from gridsettle.api.display import Table

CELLS = st.one_of(st.none(), st.integers(), st.text("ab [/]:", max_size=9), st.sampled_from(["Ø", "電", "a\nb"]))


@given(st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=3), st.sampled_from(["", "Long MWh"]), st.integers(0, 3))
def test_a_plain_table_is_what_rich_draws(rows, heading, labels):
    table = Table(["BRP", heading, "n"], rows, labels)
    assert table.plain() in (None, table.text())


def test_a_table_of_names_and_figures_is_plain():
    table = Table(["BRP", "Long MWh"], [("a [b]", "1.5"), ("c", None)])
    assert table.plain().splitlines() == [" BRP     Long MWh ", "─" * 18, " a [b]        1.5 ", " c" + " " * 16]
