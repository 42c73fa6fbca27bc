"""The folder of issued documents. A file there is whole, and is never replaced by other content."""

import csv
import os
import re
import uuid
from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import quote

from gridsettle.model.journal import Invoice, InvoiceLine
from gridsettle.model.periods import midnight, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text, mwh_text, units_of
from gridsettle.rules.area import Area
from gridsettle.writers.invoices.documents import as_csv, as_html


def check_unused(invoices: Iterable[Invoice], folder: Path) -> None:
    """Refuses where a number already stands for another document in the folder."""
    for invoice in invoices:
        table, page = (_path(folder, invoice, suffix) for suffix in ("csv", "html"))
        path, content = (table, as_csv(invoice)) if table.exists() else (page, as_html(invoice))
        # What an interrupted write of an earlier release left is the start of the same document.
        if path.exists() and not content.encode().startswith(path.read_bytes()):
            raise Refusal(
                f"{path} is another document than this store's {invoice.reference}, and is left as it is. "
                "If it was issued before the store was restored, take it back in with --recover. If it is "
                "another store's, choose another --out"
            )


def write_invoices(invoices: Iterable[Invoice], out: Path) -> None:
    for invoice in invoices:
        for suffix, content in (("csv", as_csv(invoice).encode()), ("html", as_html(invoice).encode())):
            path = _path(out, invoice, suffix)
            if not path.exists() or (content.startswith(found := path.read_bytes()) and content != found):
                _write_whole(path, content)


def numbered_after(number: int, area: Area, folder: Path) -> list[Path]:
    pattern = re.compile(re.escape(quote(area.name, safe="")) + r"-([0-9]{6,})\.csv")
    found = {int(name[1]): path for path in folder.iterdir() if (name := pattern.fullmatch(path.name))}
    return [path for each, path in sorted(found.items()) if each > number]


def read_invoice(path: Path, area: Area) -> Invoice:
    """Only a file that is byte for byte as it was written. Its span is that of its lines' days."""
    try:
        rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
        lines = [
            InvoiceLine.model_validate({name: row[name] for name in InvoiceLine.model_fields}) for row in rows
        ]
        days = [date.fromisoformat((line.date + "-01")[:10]) for line in lines]
        number = int(path.stem.rpartition("-")[2])
        # An apostrophe may have been put before a name that looks like a formula.
        for party in (rows[0]["party"].removeprefix("'"), rows[0]["party"]):
            invoice = Invoice.model_validate(
                {name: rows[0][name] for name in ("run", "role")}
                | {"id": f"invoice/{area.name}/{number:09}", "number": number, "area": area.name, "party": party}
                | {
                    "at": utc_text(int(path.stat().st_mtime)),
                    "timezone": area.clock.zone.key,
                    "currency": area.currency,
                }
                | {"start": utc_text(midnight(min(days), area.clock.zone))}
                | {"end": utc_text(midnight(max(days) + timedelta(1), area.clock.zone))}
                | {"lines": lines, "total": money_text(sum(units_of(line.amount, 2) for line in lines))}
            )
            amounts = [(money_text(units_of(line.amount, 2)), mwh_text(units_of(line.mwh, 6))) for line in lines]
            if as_csv(invoice).encode() == path.read_bytes() and amounts == [(x.amount, x.mwh) for x in lines]:
                return invoice
    except (ValueError, LookupError, TypeError, OverflowError, csv.Error):
        pass
    raise Refusal(f"{path}: is not a document of area {area.name} as gridsettle wrote it; use the original file")


def _path(folder: Path, invoice: Invoice, suffix: str) -> Path:
    return folder / f"{quote(invoice.reference, safe='')}.{suffix}"


def _write_whole(path: Path, content: bytes) -> None:
    aside = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with aside.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
