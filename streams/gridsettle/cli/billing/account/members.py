import click

from gridsettle.analysis.account.members import Among, split_result
from gridsettle.api.inputs import Subject
from gridsettle.cli import options, printing
from gridsettle.cli.inputs import subject
from gridsettle.cli.summary import exit_if_waiting
from gridsettle.model.refusal import Refusal, counted, quoted
from gridsettle.model.units import money_text


def splitting(among: Among) -> click.Command:
    @click.command(
        help=f"Split a BRP's result among the {among}s named on its meters, and show what netting saved each.",
        epilog=options.example(f"account {among}s market --brp BRP-01"),
    )
    @subject
    @options.area
    @click.option("--brp", required=True, metavar="NAME", help="The BRP whose result is split.")
    @printing.as_json
    def command(subject: Subject, area: str | None, brp: str, as_json: bool) -> None:
        with subject.opened(by_member=among == "member") as basis:
            chosen = basis.market.chosen(area)
            split = split_result(basis, chosen, brp, among)
        if not (parts := split.records()):
            waits = f"; {counted(split.waiting, 'period')} waiting" * bool(split.waiting)
            raise Refusal(f"--brp: {quoted(brp)} has no settled period in {chosen.name} in this span{waits}")
        result = money_text(split.amount_cents - split.fees_cents)
        if as_json:
            about = {"area": chosen.name, "brp": brp, "result": result, "waiting_periods": split.waiting}
            printing.print_json(about | {f"{among}s": parts})
        else:
            click.echo(f"{brp} in {chosen.name} is paid {result} {chosen.currency}, after fees")
            printing.print_records([each | {among: each[among] or "(the BRP itself)"} for each in parts])
        exit_if_waiting(split.waiting)

    return command
