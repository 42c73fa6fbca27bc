"""The page."""

from aiohttp import web

from gridsettle.live.worker import Worker


def routes(worker: Worker) -> list[web.RouteDef]:
    return []
