"""The routes of issued documents. A BRP's token gets its own, and learns nothing of any other."""

import re
from functools import partial
from typing import Any

from aiohttp import web

from gridsettle.model import fields, limits
from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal
from gridsettle.settle.ledger import BRP
from gridsettle.store import journal, receivables
from gridsettle.store.sql import Transaction
from gridsettle.web import access
from gridsettle.web.answerer import Answerer
from gridsettle.web.openapi import INVOICE_TYPES, PAGE_SIZE, ROOT
from gridsettle.web.query import Asked
from gridsettle.web.questions import Snapshot
from gridsettle.writers.invoices.annex import annexes
from gridsettle.writers.invoices.documents import content_of
from gridsettle.writers.invoices.file_names import file_name

_NUMBER = fields.whole_number(1, limits.VERSION)
_NEWEST_ON_THE_PAGE = 10


def invoice_routes(answerer: Answerer) -> list[web.RouteDef]:
    return [
        web.get(f"{ROOT}/invoices", access.for_brps(answerer.handler(_listed))),
        web.get(f"{ROOT}/invoice", access.for_brps(partial(_download, answerer))),
    ]


def _listed(seen: Snapshot, asked: Asked) -> dict[str, Any]:
    asked.check_names("area", "from", "to", "brp", "limit", "after")
    account, after = (brp := asked.brp()) and BRP + brp, asked.parameter("after", _NUMBER)
    limit = asked.parameter("limit", fields.whole_number(1, limits.PAGE_RECORDS)) or PAGE_SIZE
    area, span = asked.area_and_span(seen.market())
    found = receivables.summaries(seen.tx, area.name, account, span, after, limit + 1)
    return {"items": found[:limit], "next": str(found[limit - 1]["number"]) if len(found) > limit else None}


async def _download(answerer: Answerer, request: web.Request) -> web.Response:
    name, form, content = await answerer.value(_document, Asked.of(request))
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(body=content, content_type=INVOICE_TYPES[form], charset="utf-8", headers=headers)


def _document(seen: Snapshot, asked: Asked) -> tuple[str, str, bytes]:
    """Its file name, format and content."""
    asked.check_names("area", "number", "format")
    form = asked.parameter("format", fields.one_of(*INVOICE_TYPES)) or "csv"
    if not (number := asked.parameter("number", _number)):
        raise Refusal("number: is missing")
    area = seen.market().chosen(asked.query.get("area"))
    invoice = journal.invoice(seen.tx, area.name, number)
    if invoice is None or (asked.holder is not None and invoice.account != BRP + asked.holder):
        raise web.HTTPNotFound(reason="There is no such document")
    of_annex = (content for _, content in annexes(seen.tx, area, [invoice]))
    if (content := next(of_annex, None) if form == "annex" else content_of(invoice, form)) is None:
        raise web.HTTPNotFound(reason="The document does not have this format")
    return file_name(invoice, form), form, content


def _number(value: object) -> int:
    if printed := re.fullmatch(r".+-([0-9]{6,9})", str(value)):
        raise ValueError(f"give only the number within its area, here {int(printed[1])}")
    return _NUMBER(value)


def invoices_shown(tx: Transaction, area: str, span: Span, brp: str | None) -> list[dict[str, Any]]:
    """On a BRP's page: its newest, and those of the span that is shown."""
    if brp is None:
        return []
    asked = ((Span(), _NEWEST_ON_THE_PAGE), (span, PAGE_SIZE))
    found = {
        each["number"]: each
        for within, most in asked
        for each in receivables.summaries(tx, area, BRP + brp, within, None, most)
    }
    return [found[number] for number in sorted(found, reverse=True)]
