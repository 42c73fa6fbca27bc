"""Denmark's price."""

from tests.rigs.pricing import SHORT, bid, lacking, prices
from tests.rigs.studies import answer, refusal


def test_denmark_takes_the_worse_of_marginal_mfrr_and_average_afrr():
    bids = [
        bid("up", 1, 60, "mfrr"),
        bid("up", 1, 70, "mfrr"),
        bid("up", 3, 60, "afrr"),
        bid("up", 1, 120, "afrr"),
    ]
    assert prices("denmark-2025", bids) == (7500, 7500)
    assert prices("denmark-2025", bids, afrr_up_price=1) == (7000, 7000)
    assert prices("denmark-2025", direction=-1, mfrr_down_price=5, afrr_down_price=-3) == (-300, -300)


def test_an_activation_needs_its_product():
    assert lacking("denmark-2025", SHORT) == "activation product"


def test_the_rule_set_starts_on_19_march_2025():
    assert "applies from 2025-03-19" in refusal("incentives", "--rules", "denmark-2025", "--at", "2025-03-18")
    assert answer("incentives", "--rules", "denmark-2025", "--at", "2025-03-19")["prices"]
