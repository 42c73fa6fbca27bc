from typing import Any

import click

from gridsettle import studies
from gridsettle.cli import options
from gridsettle.cli.designs.study.parameters import given, numbers
from gridsettle.cli.designs.study.showing import Shown, chart, shown

_PRINTED = ["std", "k", "forward_price", "a_buys", "b_buys", "profit_a", "profit_b", "profit_flexible"]
_DRAWN = {
    "forward_price": "Forward price",
    "operator_revenue": "Operator's revenue",
    "efficiency_percent": "Efficiency, %",
}


@click.command(epilog=options.example("study equilibrium --k 1.2"))
@numbers(
    studies.equilibrium,
    std="The standard deviation of total demand; larger for an earlier gate closure.",
    k="The penalty factor; 1 is a real-time market.",
    low_probability="The chance that a retailer's demand is low.",
    demand_a="Retailer A's mean demand.",
    demand_b="Retailer B's mean demand.",
    retail_price="What retailers sell at.",
    flexible="How many generators can follow demand in real time.",
    flexible_cost="c, where producing x costs one of them c x^2 / 2.",
    inflexible="How many generators sell forward only.",
    inflexible_cost="The same as c, for those.",
    generator_aversion="A generator's aversion to risk.",
    retailer_aversion="A retailer's aversion to risk.",
    sweep_k="A k to sweep over. May be repeated; by default 1 to 1.4.",
    sweep_std="A std to sweep over. May be repeated; by default half of --std and three quarters.",
)
@shown
def command(**chosen: Any) -> Shown:
    """What a penalty on imbalances does to the forward market."""
    study = studies.equilibrium(**given(chosen))
    sweep = study.tables["sweep"]
    by_std = sweep.pivot(index="k", columns="std").rename(columns="std {:g}".format, level=1)
    charts = [
        chart(label, "k", label, by_std.loc[:, [name]].droplevel(0, axis=1)) for name, label in _DRAWN.items()
    ]
    printed = sweep[[*_PRINTED, "operator_revenue", "efficiency_percent", "assumptions_hold"]]
    return Shown("The forward market under a penalty", study, {"Over k and gate closure": printed}, charts)
