from pathlib import Path

import click

from gridsettle.analysis.account.calibration import Calibration, calibrate
from gridsettle.api.inputs import Subject
from gridsettle.cli import options, printing
from gridsettle.cli.inputs import subject
from gridsettle.cli.summary import exit_if_waiting
from gridsettle.model.refusal import Refusal, at_place
from gridsettle.model.units import money_text, parse_decimal, to_cents
from gridsettle.rules.market import Overrides
from gridsettle.rules.ruleset import load_rule_set


@click.command(epilog=options.example("account calibrate market --parameter imbalance_fee --target 90000"))
@subject
@options.area
@options.overrides
@click.option("--parameter", required=True, metavar="NAME", help="The one to find, such as k or adder.")
@click.option("--target", default="0", metavar="AMOUNT", help="What the account should gain over the span.")
@printing.as_json
def command(
    subject: Subject, area: str | None, overrides: Overrides, parameter: str, target: str, as_json: bool
) -> None:
    """Find the value of a parameter that would have left the account at a target. Changes no rule."""
    with at_place("--target"):
        target_cents = to_cents(parse_decimal(target))
    with subject.opened(_with_first_guess(overrides, parameter)) as basis:
        chosen = basis.market.chosen(area)
        found = calibrate(basis, chosen, parameter, target_cents)
    if not found.reached:
        raise Refusal(_out_of_reach(found, parameter, chosen.currency))
    nearest = found.nearest
    money = {
        "target": target_cents,
        "balance": nearest.balance_cents,
        "gap": found.gap_cents,
        "rounding": nearest.rounding_cents,
    }
    record = {"parameter": parameter, "value": nearest.value} | {k: money_text(c) for k, c in money.items()}
    if as_json:
        about = {"area": chosen.name, "currency": chosen.currency, "periods": nearest.periods}
        printing.print_json(about | record | {"waiting_periods": nearest.waiting})
    else:
        click.echo(f"{chosen.name}, in {chosen.currency}, over {nearest.periods:,} periods")
        printing.print_records([record])
        click.echo("Rounding prices, amounts and fees can move the balance by up to the last figure.")
        click.echo(f"No rule was changed. To see this balance, replay with --set {parameter}={nearest.value}")
    exit_if_waiting(nearest.waiting)


def _with_first_guess(overrides: Overrides, parameter: str) -> Overrides:
    """A rule set is refused without a parameter that it needs, which may be the very one to find."""
    rules = None if overrides.rules is None else load_rule_set(overrides.rules, Path())
    is_needed = rules is not None and parameter in rules.parameters.keys() - rules.values.keys()
    return Overrides(overrides.rules, {parameter: 1, **overrides.parameters}) if is_needed else overrides


def _out_of_reach(found: Calibration, parameter: str, currency: str) -> str:
    nearest, balance = found.nearest, f"{money_text(found.nearest.balance_cents)} {currency}"
    if found.has_effect:
        cause = f"the nearest is {parameter}={nearest.value}, which leaves {balance}"
    else:
        cause = f"it does not move the account in this span, which stays at {balance}"
    tried = f"tried from {found.trials[0].value} to {found.trials[-1].value}"
    waiting = f"; periods that wait: {nearest.waiting:,}" if nearest.waiting else ""
    return f"no value of {parameter} reaches {money_text(found.target_cents)}: {cause} ({tried}){waiting}"
