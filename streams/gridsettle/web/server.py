"""The web server: the page, the API, metrics and health."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from gridsettle.live.worker import Worker
from gridsettle.model import limits
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.store.sql import StorageError
from gridsettle.web import access, page
from gridsettle.web.answerer import Answerer, Unanswered
from gridsettle.web.api import Api
from gridsettle.web.collateral import Collateral, collateral_routes
from gridsettle.web.invoices import invoice_routes
from gridsettle.web.lacks import Lacks
from gridsettle.web.metrics import registry_of
from gridsettle.web.pacing import Pace
from gridsettle.web.service_state import Condition

log = logging.getLogger(__name__)

DEFAULT_ADDRESS = "127.0.0.1:8640"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src-attr 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
}


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """HOST:PORT. With no host, loopback."""
        host, _, port = text.rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port) < 2**16):
            raise Refusal(f"--http: {quoted(text)} is not HOST:PORT")
        return cls(host.strip("[]") or "127.0.0.1", int(port))

    def check(self, tokens: access.Tokens) -> None:
        if not tokens and not access.is_loopback(self.host):
            raise Refusal(
                f"--http: {self.host} is not loopback, and positions are commercial secrets; "
                f"set tokens first, with --tokens FILE or {access.OPERATOR_VARIABLE}"
            )


def application(
    worker: Worker, service: Condition, tokens: access.Tokens, *, takes_facts: bool
) -> web.Application:
    answerer, pace = Answerer(worker.engine), Pace(worker)
    registry, lacks = registry_of(worker, service), Lacks(worker, service, pace)
    registry.register(lacks)
    registry.register(collateral := Collateral(worker))

    async def metrics(_: web.Request) -> web.Response:
        await asyncio.gather(lacks.counts.refresh(), collateral.kept.refresh())
        body = await asyncio.to_thread(generate_latest, registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    @access.public
    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    @access.public
    async def readyz(_: web.Request) -> web.Response:
        if service.lag() is not None:
            return web.Response(text="ready\n")
        cause = ": writes to Kafka are stalled" if service.write_troubles()[0] else ""
        return web.Response(status=503, text=f"not ready{cause}\n")

    middlewares = [_errors_as_json, access.guard(tokens), pace.middleware(metrics, healthz, readyz)]
    app = web.Application(middlewares=middlewares, client_max_size=limits.POSTED_BYTES)
    app[access.TOKENS] = tokens
    app.on_response_prepare.append(_add_headers)
    app.on_cleanup.append(lambda _: answerer.close())
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", healthz), web.get("/readyz", readyz)])
    app.add_routes(
        [*Api(worker, answerer, lacks, takes_facts).routes(), *page.routes(answerer, lacks, collateral)]
    )
    app.add_routes([*invoice_routes(answerer), *collateral_routes(answerer)])
    return app


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as refusal:
        # The engine's messages name options as the command line has them.
        return web.json_response({"error": re.sub(r"--(?=area|from|to)", "", str(refusal))}, status=400)
    except web.HTTPClientError as error:
        headers = {name: error.headers[name] for name in ("WWW-Authenticate", "Allow") if name in error.headers}
        return web.json_response({"error": error.reason}, status=error.status, headers=headers)
    except StorageError as error:
        log.warning("a request failed: %s", error)
        if request.writer.output_size:
            raise  # a download that breaks off must not look complete
        return web.json_response(
            {"error": str(error) if isinstance(error, Unanswered) else "The store does not answer"}, status=503
        )


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, text in _HEADERS.items():
        response.headers.setdefault(name, text)


@asynccontextmanager
async def web_server(address: Address, app: web.Application) -> AsyncIterator[str]:
    """Gives the server's URL."""
    address.check(app[access.TOKENS])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=2)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except OSError as error:
            raise Refusal(f"--http: cannot listen on {address.host}:{address.port}: {error.strerror}") from None
        host = f"[{address.host}]" if ":" in address.host else address.host
        yield f"http://{host}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()
