from typing import Any

import click

from gridsettle import studies
from gridsettle.cli import options
from gridsettle.cli.designs.study.parameters import given, numbers
from gridsettle.cli.designs.study.showing import Shown, chart, shown
from gridsettle.rules.assignments import pairs, parse_assignments
from gridsettle.rules.series_names import doubt_about_series


@click.command(epilog=options.example("study incentives --rules one-price --rules two-price"))
@options.rule_set(
    "--rules", multiple=True, help="A rule set. May be repeated; by default the paper's one-price and two-price."
)
@options.assignments
@numbers(
    studies.incentives,
    day_ahead="The day-ahead price.",
    up_price="The bid that is activated when the system is short.",
    down_price="The bid that is activated when it is long.",
    short_probability="The chance that the system is short.",
    system_mw="How far the system is short or long.",
    volume="The party's forecast, in MWh.",
    error="How far its outcome lies above or below that; also the size of its spare units.",
    spare_cost="What a MWh from the spare units costs.",
)
@options.repeated("--series", metavar="NAME=VALUE", help="Market data that the rules need. May be repeated.")
@click.option("--at", metavar="TIME", help="The period's date or time. By default, the latest parameters hold.")
@shown
def command(rules: tuple[str, ...], assignments: tuple[str, ...], series: tuple[str, ...], **others: Any) -> Shown:
    """Whether rules reward over-contracting, under-nominating or withholding reserves."""
    values: dict[str, Any] = dict(pairs("--series", series, "NAME=VALUE"))
    for doubt in filter(None, (doubt_about_series(name.lower(), None) for name in values)):
        click.echo(f"Warning: --series: {doubt}", err=True)
    study = studies.incentives(*rules, parameters=parse_assignments(assignments), series=values, **given(others))
    tables = study.tables
    gains = tables["verdicts"].pivot_table("gain", "behaviour", "rules", sort=False)
    printed = {
        "Imbalance prices": tables["prices"],
        "Expected income": tables["choices"],
        "Verdicts": tables["verdicts"],
    }
    drawn = chart("What each behaviour gains", "Behaviour", "Expected gain", gains, style="bars", named=True)
    return Shown("What the rules reward", study, printed, [drawn])
