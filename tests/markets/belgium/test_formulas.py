"""Belgium's prices."""

import pytest

from tests.rigs.documents import rows_of
from tests.rigs.downloads import written
from tests.rigs.live import invoke
from tests.rigs.pricing import SHORT, assert_needs, lacking, prices
from tests.studies.test_incentives import NEEDED, incomes


@pytest.mark.parametrize(
    ("now", "before", "up", "cents"),
    [
        (0, None, 100, 10000),
        (-150, -900, 100, 10000),
        (-450, None, 100, 20000),
        (-300, 600, 300, 35000),
        (-450, None, 500, 50000),
        (-515, None, 100, 24621),
        (450, None, 100, -15000),
    ],
)
def test_belgium_adds_alpha_at_large_imbalances(now, before, up, cents):
    earlier = {} if before is None else {"system_imbalance_mw": before}
    found = prices("belgium-2023", before=earlier, system_imbalance_mw=now, up_price=up, down_price=-100)
    assert found == (cents, cents)


def test_alpha_needs_the_systems_imbalance():
    assert lacking("belgium-2023", SHORT) == "system_imbalance_mw"


def test_the_span_is_local_and_the_period_before_it_feeds_the_formula(tmp_path):
    rows = ["22:00Z,15,system_imbalance_mw,-900", "22:15Z,45,system_imbalance_mw,-200", "22:00Z,60,up_price,100"]
    path = written(
        tmp_path, "area,start,minutes,series,value\n" + "".join(f"BE,2025-06-01T{row}\n" for row in rows)
    )

    def short_prices(*span):
        assert invoke("replay", path, "--rules", "belgium-2023", *span, "--out", tmp_path / "out").exit_code == 0
        return {row["start"]: row["price_short"] for row in rows_of(tmp_path / "out" / "prices.csv")}

    whole, part = short_prices(), short_prices("--from", "2025-06-02T00:15", "--to", "2025-06-02T00:45")
    assert part == {start: whole[start] for start in ("2025-06-01T22:15:00Z", "2025-06-01T22:30:00Z")}
    assert len(set(part.values())) == 2


def test_a_band_prices_the_far_part_apart():
    assert incomes("belgium-2005", parameters=NEEDED["belgium-2005"])[0] == pytest.approx(
        -90 - (10 * 1.1 + 10 * 1.5) / 2
    )


def test_a_value_that_is_the_users_must_be_given_and_sound():
    assert_needs("belgium-2005", {"threshold_mwh": 1}, "needs the parameter short_in_short_factors")
    assert_needs("belgium-2005", {"long_in_long_factors": [1, 0]}, "is not above 0")
