import click

from gridsettle.cli import options, printing
from gridsettle.model.units import money_text
from gridsettle.store import ledger
from gridsettle.store.store import Store


@click.command(epilog=options.example("account exposure --store sqlite:///store.db"))
@options.store()
@printing.as_json
def command(store: str, as_json: bool) -> None:
    """What each party owes that is on no invoice yet. Below 0, the operator owes it."""
    with Store(store) as opened, opened.reading() as tx:
        parties = [
            {"area": name, "role": account[:3], "party": account[4:], "currency": area.currency}
            | {"unbilled": money_text(cents)}
            for name, area in opened.market(tx).areas.items()
            for account, cents in ledger.exposures(tx, name).items()
        ]
    if as_json:
        printing.print_json({"parties": parties})
    else:
        printing.print_records(parties, labels=4)
