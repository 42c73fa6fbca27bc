"""An invoice as CSV, and as a page to print."""

from html import escape
from pathlib import Path
from string import Template
from zoneinfo import ZoneInfo

from gridsettle.model.journal import Invoice, InvoiceLine
from gridsettle.model.periods import local_time, moment_of
from gridsettle.writers.results.csv_lines import text_cell

_PAGE = Template((Path(__file__).parent / "invoice.html").read_text(encoding="utf-8"))
HEADER = "number,document,run,role,party,currency,date,item,correction,mwh,amount"
_ROLES = {"brp": "Balance responsible party", "bsp": "Balancing service provider"}
_ITEMS = {
    "imbalance": "Imbalance energy",
    "fees": "Volume fees",
    "activation": "Balancing energy",
    "clearing": "Clearing of the balancing account",
    "monthly_fee": "Monthly fee",
}


def as_csv(invoice: Invoice) -> str:
    about = (
        invoice.reference,
        invoice.title.lower(),
        str(invoice.run),
        invoice.role,
        invoice.party,
        invoice.currency,
    )
    rows = (
        [*map(text_cell, about), line.date, line.item, str(line.correction).lower(), line.mwh, line.amount]
        for line in invoice.lines
    )
    return "".join(f"{text}\n" for text in (HEADER, *map(",".join, rows)))


def as_html(invoice: Invoice) -> str:
    def local(time: str, form: str = "%Y-%m-%d %H:%M") -> str:
        return local_time(moment_of(time), ZoneInfo(invoice.timezone)).strftime(form)

    texts = {
        "title": f"{invoice.title} {invoice.reference}",
        "role": _ROLES[invoice.role],
        "party": invoice.party or "(not named in the activations)",
        "area": invoice.area,
        "span": f"{local(invoice.start)} to {local(invoice.end)}, {invoice.timezone}",
        "run": str(invoice.run),
        "issued": local(invoice.at, "%Y-%m-%d"),
        "currency": invoice.currency,
        "direction": "Credited to you" if invoice.total.startswith("-") else "Payable by you",
        "total": invoice.total,
        "due": invoice.total.removeprefix("-"),
    }
    return _PAGE.substitute(
        {name: escape(text) for name, text in texts.items()}, rows="\n".join(map(_row, invoice.lines))
    )


def _row(line: InvoiceLine) -> str:
    item = _ITEMS[line.item] + (", correction" if line.correction else "")
    cells = (line.date, item, line.mwh if line.item in ("imbalance", "activation") else "", line.amount)
    return "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in cells) + "</tr>"
