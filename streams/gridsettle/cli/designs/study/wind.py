from typing import Any

import click

from gridsettle import studies
from gridsettle.cli import options
from gridsettle.cli.designs.study.histories import history_options, names_a_history, on_history, on_parameters
from gridsettle.cli.designs.study.parameters import numbers
from gridsettle.cli.designs.study.showing import Shown, chart, shown
from gridsettle.rules.assignments import pairs

_TITLE = "What wind pays for its forecast errors"


@click.command(epilog=options.example("study wind --up-share 0.4 --report"))
@numbers(
    studies.wind,
    up_premium="The mean up price less spot. A history's is measured.",
    down_premium="Spot less the mean down price. A history's is measured.",
    fee="Per MWh of error. A history's is its imbalance_fee.",
    up_share="Without a history: the share of up-regulation.",
    error_share="Without a history: wind's error, as a share of its output.",
    spot="Without a history: the mean spot price.",
)
@options.repeated(
    "--adding-share",
    "adding_shares",
    metavar="MW=SHARE",
    help="Without a history: the share of the error that adds to the system's, at a capacity. May be repeated.",
)
@history_options
@click.option(
    "--brp", metavar="NAME", help="Whose imbalance is the forecast error; needed where there are several."
)
@numbers(
    studies.wind_history,
    capacity="MW of wind to add. May be repeated; by default 500, 1000, 2000 and 4000.",
    installed="The BRP's own capacity in MW; by default its highest output.",
    up_slope="The premium for each MW that the system is short; by default measured.",
    down_slope="The same when it is long.",
    congested_slope="The same at a bottleneck; by default measured on a coupling, or 2.77 times their mean.",
    interconnector="Its capacity in MW, for the method with bottlenecks. A coupled area does without.",
    flow="Its imports in MW, where the history has no interconnector_flow_mw.",
    margin="MW beyond its capacity before it counts as full.",
)
@shown
def command(**chosen: Any) -> Shown:
    """What wind pays under one price and two, against what it costs the system.

    From a year's averages, or from a BRP's forecast errors over the system's imbalance.
    """
    if names_a_history(chosen):
        study = on_history(studies.wind_history, chosen, in_place_of=studies.wind)
        costs = study.tables["costs"]
        by_capacity = costs.set_index("capacity_mw").groupby("method", sort=False)
        charts = [
            chart(
                f"By {method} prices",
                "Added wind, MW",
                "Per MWh of wind",
                own[["one_price", "two_price", "system_cost"]],
            )
            for method, own in by_capacity
        ]
        return Shown(_TITLE, study, {"Per MWh of wind": costs}, charts)
    shares = dict(pairs("--adding-share", chosen["adding_shares"], "MW=SHARE"))
    study = on_parameters(studies.wind, chosen | {"adding_shares": shares})
    payments = study.tables["payments"]
    by_scheme = payments.set_index("capacity_mw")[["one_price", "two_price"]]
    return Shown(
        _TITLE, study, {"Per MWh of wind": payments}, [chart("Payments", "Wind, MW", "Per MWh of wind", by_scheme)]
    )
