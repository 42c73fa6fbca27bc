"""The JSON API. `openapi.py` describes it."""

import base64
import json
import uuid
from functools import cache, partial
from typing import Any, NamedTuple

import msgspec
from aiohttp import web

from gridsettle.analysis.explanation import explain, period_at
from gridsettle.analysis.stored_basis import StoredBasis
from gridsettle.billing.lacks import lacking
from gridsettle.live.intake import Delivery
from gridsettle.live.running import running
from gridsettle.live.worker import Worker
from gridsettle.model import fields, limits
from gridsettle.model.facts import TABLES, topic_of
from gridsettle.model.lacks import Unseen
from gridsettle.model.outputs import record_id, rejection_id
from gridsettle.model.periods import Span, utc_text
from gridsettle.model.records import KINDS, Kind, Row
from gridsettle.model.refusal import Refusal
from gridsettle.store import periods, records, rejections
from gridsettle.store.sql import Transaction
from gridsettle.web import access
from gridsettle.web.answerer import Answerer
from gridsettle.web.lacks import Lacks
from gridsettle.web.openapi import BY_BRP, FOR_BRPS, PAGE_SIZE, ROOT, document
from gridsettle.web.query import Asked
from gridsettle.web.questions import Snapshot
from gridsettle.web.record_texts import fields_of
from gridsettle.writers.results.csv_lines import record_lines, text_line

# A kind is told by its identity, so only its name can go to another process.
_KINDS = {kind.name: kind for kind in KINDS}


class _Query(NamedTuple):
    area: str
    span: Span
    brp: str | None


class Api:
    def __init__(self, worker: Worker, answerer: Answerer, lacks: Lacks, takes_facts: bool) -> None:
        self._worker, self._answerer, self._lacks, self._takes_facts = worker, answerer, lacks, takes_facts

    def routes(self) -> list[web.RouteDef]:
        answered = self._answerer.handler
        routes = [
            web.get(f"{ROOT}/openapi.json", self._openapi),
            web.get(f"{ROOT}/areas", access.for_brps(answered(_areas))),
            web.get(f"{ROOT}/explanation", access.for_brps(answered(_explanation))),
            web.get(f"{ROOT}/running", access.for_brps(answered(_running))),
            web.get(f"{ROOT}/lacks", self._lacking),
            *(web.post(f"{ROOT}/facts/{topic_of(table)}", partial(self._facts, table)) for table in TABLES),
        ]
        for kind in KINDS:
            for suffix, handler in (
                ("", answered(partial(_page, kind.name))),
                (".csv", partial(self._download, kind)),
            ):
                routes.append(
                    web.get(
                        f"{ROOT}/{kind.name}{suffix}",
                        access.for_brps(handler) if kind in FOR_BRPS else handler,
                    )
                )
        return routes

    @access.public
    async def _openapi(self, _: web.Request) -> web.Response:
        return web.json_response(text=_openapi_text())

    async def _lacking(self, request: web.Request) -> web.Response:
        return await self._answerer.json(_lacks, Asked.of(request), await self._lacks.unseen())

    async def _download(self, kind: Kind, request: web.Request) -> web.StreamResponse:
        wanted, after = await self._answerer.value(_query, kind.name, Asked.of(request)), None
        response = web.StreamResponse(headers={"Content-Disposition": f'attachment; filename="{kind.name}.csv"'})
        response.content_type, response.charset = "text/csv", "utf-8"
        await response.prepare(request)
        await response.write(text_line([*(column.name for column in kind.columns), "revision", "status"]))
        while request.method == "GET" and (found := await self._answerer.value(_lines, kind.name, wanted, after)):
            lines, after = found
            await response.write(lines)
        return response

    async def _facts(self, table: str, request: web.Request) -> web.Response:
        if not self._takes_facts:
            raise web.HTTPConflict(reason="This service takes its facts from Kafka")
        # A page elsewhere can make a browser post a form, but not this type.
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(reason="Send application/json")
        payloads, batch = _messages_in(await request.read()), uuid.uuid4().hex[:12]
        delivery = Delivery(table, payloads, lambda index: f"http/{batch}/{index}")
        taken = await self._worker.take(delivery)
        rejected = await self._worker.read(partial(_rejections, delivery)) if taken.rejected[table] else []
        return web.json_response(
            {"applied": len(payloads) - len(rejected), "rejected": rejected}, status=422 if rejected else 200
        )


@cache
def _openapi_text() -> str:
    return json.dumps(document())


def _areas(seen: Snapshot, asked: Asked) -> dict[str, Any]:
    items = [
        {"area": name, "timezone": area.clock.zone.key, "currency": area.currency}
        | {"period_minutes": area.calendar.minutes_at(seen.now), "rules": area.terms_at(seen.now).name}
        | dict(zip(("first", "last"), (at and utc_text(at) for at in periods.extent(seen.tx, name)), strict=True))
        for name, area in seen.market().areas.items()
    ]
    return {"items": items, "brp": asked.holder}


def _explanation(seen: Snapshot, asked: Asked) -> dict[str, Any]:
    asked.check_names("area", "start", "brp")
    brp, market = asked.brp(), seen.market()
    area = market.chosen(asked.query.get("area"))
    start = period_at(area, asked.query.get("start", ""))
    return explain(StoredBasis(seen.tx, market, {}), area, start, brp, discreet=asked.holder is not None)


def _running(seen: Snapshot, asked: Asked) -> dict[str, Any]:
    asked.check_names("area", "brp")
    brp, market = asked.brp(), seen.market()
    areas = market.chosen_or_all(asked.query.get("area") or None)
    return {"items": [running(seen.tx, market, area, seen.now, brp).model_dump() for area in areas]}


def _lacks(seen: Snapshot, asked: Asked, unseen: Unseen) -> dict[str, Any]:
    asked.check_names("area", "from", "to")
    area, span = asked.area_and_span(seen.market())
    lacks = lacking(seen.tx, seen.store, area, area.calendar.whole(span), seen.now, unseen)
    return {"items": [{"area": area.name} | lack.document() for lack in lacks]}


def _page(name: str, seen: Snapshot, asked: Asked) -> dict[str, Any]:
    kind, wanted = _KINDS[name], _query(seen, name, asked, "limit", "after")
    limit = asked.parameter("limit", fields.whole_number(1, limits.PAGE_RECORDS)) or PAGE_SIZE
    found = records.page(seen.tx, kind, *wanted, asked.parameter("after", partial(_from_cursor, kind)), limit + 1)
    items = []
    for row, revision, status, _ in found[:limit]:
        record = fields_of(kind, row)
        items.append({"id": record_id(kind, record), "revision": revision, "status": status, **record})
    last = json.dumps(found[limit - 1].row[1 : len(kind.key)]) if len(found) > limit else None
    return {"items": items, "next": last and base64.urlsafe_b64encode(last.encode()).decode()}


def _lines(seen: Snapshot, name: str, wanted: _Query, after: Row | None) -> tuple[bytes, Row] | None:
    """The next part of a download, and the key that it ends with."""
    kind = _KINDS[name]
    if not (found := records.page(seen.tx, kind, *wanted, after, limits.PAGE_RECORDS)):
        return None
    more = [str(each.number) for each in found], [each.status for each in found]
    lines = record_lines(kind, kind.table([each.row for each in found]), *more)
    return bytes(lines), found[-1].row[1 : len(kind.key)]


def _query(seen: Snapshot, name: str, asked: Asked, *others: str) -> _Query:
    asked.check_names("area", "from", "to", "brp", *others)
    area, span = asked.area_and_span(seen.market())
    return _Query(area.name, span, asked.brp() if _KINDS[name] in BY_BRP else None)


def _from_cursor(kind: Kind, text: str) -> Row:
    try:
        start, *names = json.loads(base64.urlsafe_b64decode(text))
        if len(names) == len(kind.key) - 2 and type(start) is int and start in Span():
            return start, *("" if name == "" else fields.identifier(name) for name in names)
    except (ValueError, TypeError, RecursionError):
        pass
    raise ValueError("is not the `next` of a page")


def _messages_in(body: bytes) -> list[bytes]:
    try:
        whole = bytes(msgspec.json.decode(body.removeprefix(b"\xef\xbb\xbf"), type=msgspec.Raw))
        parts = msgspec.json.decode(whole, type=list[msgspec.Raw]) if whole.startswith(b"[") else [whole]
    except (msgspec.DecodeError, RecursionError) as error:
        raise Refusal(f"not valid JSON: {error}") from None
    if len(parts) > limits.POSTED_MESSAGES:
        raise web.HTTPRequestEntityTooLarge(
            0, 0, reason=f"Send at most {limits.POSTED_MESSAGES:,} messages at once"
        )
    return list(map(bytes, parts))


def _rejections(delivery: Delivery, tx: Transaction) -> list[dict[str, Any]]:
    found = []
    for index, payload in enumerate(delivery.payloads):
        if rejected := rejections.by_id(tx, rejection_id(delivery.place(index), payload)):
            found.append({"index": index} | rejected.model_dump(include={"reason", "positions"}))
    return found
