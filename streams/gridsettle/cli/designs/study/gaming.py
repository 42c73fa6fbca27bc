from typing import Any

import click

from gridsettle import studies
from gridsettle.cli import options
from gridsettle.cli.designs.study.histories import history_options, on_history
from gridsettle.cli.designs.study.showing import Shown, chart, shown

_EVENTS_PRINTED = 10


@click.command(epilog=options.example("study gaming market"))
@history_options
@click.option("--brp", metavar="NAME", help="By default, every BRP.")
@shown
def command(**chosen: Any) -> Shown:
    """Signals that prices paid for gaming, who gained, and each BRP's persistent bias.

    They are signals, not proof.
    """
    study = on_history(studies.gaming, chosen)
    signals, gains, biases, events = (study.tables[name] for name in ("signals", "gains", "biases", "events"))
    largest = events.sort_values("gain", ascending=False, kind="stable").head(_EVENTS_PRINTED)
    printed = {
        "Price signals": signals,
        "Gains while a signal was raised": gains,
        "The largest gains (--json has them all)": largest,
        "Bias": biases,
    }
    raised = signals.set_index("signal")[["periods_checked", "periods_raised"]]
    charts = [chart("Price signals", "Signal", "Periods", raised, style="bars")]
    if len(gains):
        by_brp = gains.pivot(index="brp", columns="signal", values="gain")
        charts.append(
            chart("Gains while a signal was raised", "BRP", study.figures["currency"], by_brp, style="bars")
        )
    if len(biases):
        days = biases.set_index("brp")[["days_long", "days_short"]]
        charts.append(chart("Bias", "BRP", "Days", days, style="bars"))
    return Shown("Signals of gaming", study, printed, charts)
