import click

from gridsettle.analysis.account.members import split_among_members
from gridsettle.api.inputs import Subject
from gridsettle.cli import options, printing
from gridsettle.cli.inputs import subject
from gridsettle.cli.summary import exit_if_waiting
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import money_text


@click.command(epilog=options.example("account members market --brp BRP-01"))
@subject
@options.area
@click.option("--brp", required=True, metavar="NAME", help="The BRP whose result is split.")
@printing.as_json
def command(subject: Subject, area: str | None, brp: str, as_json: bool) -> None:
    """Split a BRP's result among the members named on its meters, and show what netting saved each."""
    with subject.opened(by_member=True) as basis:
        chosen = basis.market.chosen(area)
        split = split_among_members(basis, chosen, brp)
    if not (members := split.records()):
        raise Refusal(f"--brp: {quoted(brp)} has no settled period in {chosen.name} in this span")
    result = money_text(split.amount_cents - split.fees_cents)
    if as_json:
        about = {"area": chosen.name, "brp": brp, "result": result, "waiting_periods": split.waiting}
        printing.print_json(about | {"members": members})
    else:
        click.echo(f"{brp} in {chosen.name} is paid {result} {chosen.currency}, after fees")
        printing.print_records([each | {"member": each["member"] or "(the BRP itself)"} for each in members])
    exit_if_waiting(split.waiting)
