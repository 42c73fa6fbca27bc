"""The web server: metrics and health."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from gridsettle.live.worker import Worker
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.web.metrics import registry_of

Lag = Callable[[], dict[str, int] | None]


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


@asynccontextmanager
async def web_server(address: Address, worker: Worker, lag: Lag) -> AsyncIterator[str]:
    """Gives the server's URL."""
    registry = registry_of(worker, lag)

    async def metrics(_: web.Request) -> web.Response:
        body = await asyncio.to_thread(generate_latest, registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def healthz(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(_: web.Request) -> web.Response:
        return web.Response(status=503, text="not ready\n") if lag() is None else web.Response(text="ready\n")

    app = web.Application()
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", healthz), web.get("/readyz", readyz)])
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
