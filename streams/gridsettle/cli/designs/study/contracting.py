from typing import Any

import click

from gridsettle import studies
from gridsettle.cli import options
from gridsettle.cli.designs.study.histories import history_options, names_a_history, on_history, on_parameters
from gridsettle.cli.designs.study.parameters import numbers
from gridsettle.cli.designs.study.showing import Shown, chart, shown

_TITLE = "How much to contract"


@click.command(epilog=options.example("study contracting market --brp BRP-01"))
@numbers(
    studies.contracting,
    price="Without a history: the wholesale price.",
    short_price="Without a history: what a short BRP pays.",
    long_price="Without a history: what a long BRP gets.",
    sigma="Without a history: the forecast error's standard deviation, as a share of load.",
    suppliers="How many equal, independent suppliers the reserve covers.",
    loss_of_load="The accepted chance that the reserve falls short.",
)
@history_options
@click.option("--brp", metavar="NAME", help="Whose history; needed where there are several.")
@numbers(studies.contracting_history, fit_share="The share of the history to fit on; the rest is the test.")
@shown
def command(**chosen: Any) -> Shown:
    """A BRP's best bias, its cost, and the reserve that it forces on the system.

    From prices, or from a BRP's history, with a back-test on its later periods.
    """
    if names_a_history(chosen):
        study = on_history(studies.contracting_history, chosen, in_place_of=studies.contracting)
        costs = study.tables["shifts"].set_index("shift_mwh")[["fit_cost", "test_cost"]]
        drawn = chart("Imbalance cost", "MWh more bought in each period", study.figures["currency"], costs)
        return Shown(_TITLE, study, {"The back-test": study.tables["strategies"]}, [drawn])
    study = on_parameters(studies.contracting, chosen)
    by_cover = study.tables["biases"].set_index("cover_percent")
    charts = [
        chart("Imbalance cost", "Cover, % of the forecast", "Per unit of load", by_cover[["expected_cost"]]),
        chart("Upward reserve", "Cover, % of the forecast", "% of load", by_cover[["reserve_percent"]]),
    ]
    return Shown(_TITLE, study, {"By bias": study.tables["biases"]}, charts)
