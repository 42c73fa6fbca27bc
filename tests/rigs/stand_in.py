"""What the stand-ins for the operators' services share: a server on loopback that limits the rate, and fails."""

import json
import math
import re
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from tests.rigs.documents import rows_of
from tests.rigs.live import invoke

QUARTER, HOUR, DAY = timedelta(minutes=15), timedelta(hours=1), timedelta(days=1)


class Reply(NamedTuple):
    status: int
    body: bytes | str = b""
    headers: tuple = ()


class Rejection(Exception):
    """Of a request that the real service would not take. Its argument is the reply."""


class Asked(NamedTuple):
    path: str
    query: dict
    headers: dict
    status: int
    at: float


class StandIn:
    """`mishaps` are met one a request: a Reply, "429", "cut", or None for none. `outage` is met by every request.

    `broken` tells the requests, by their path and query, that get a 500.
    `rate` is how many calls may come in how many seconds.
    """

    name = ""
    too_many = Reply(429)

    def __init__(self):
        self.asked, self.mishaps, self.outage, self.rate = [], [], None, None
        self.broken = lambda asked: False
        self._lock, self._not_before, self.impatient = threading.Lock(), 0, 0

    def answer(self, path, query, headers):
        raise NotImplementedError

    def environment(self):
        return {f"GRIDSETTLE_{self.name}_URL": self.url}

    def __enter__(self):
        serve = self._serve

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                serve(self)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, http):
        url, headers = urlsplit(http.path), dict(http.headers)
        pairs = parse_qsl(url.query, keep_blank_values=True)
        with self._lock:
            self.impatient += time.monotonic() < self._not_before
            mishap = self.outage or (self.mishaps.pop(0) if self.mishaps else None)
            try:
                reply = mishap if isinstance(mishap, Reply) else self._limited(mishap == "429")
                require(len(dict(pairs)) == len(pairs), Reply(400, "a parameter is repeated"))
                require(not self.broken(http.path), Reply(500))
                reply = reply or self.answer(url.path, dict(pairs), headers)
            except Rejection as rejection:
                (reply,) = rejection.args
            self.asked.append(Asked(url.path, dict(pairs), headers, reply.status, time.monotonic()))
        body = reply.body if isinstance(reply.body, bytes) else reply.body.encode()
        http.send_response(reply.status)
        for name, value in (*reply.headers, ("Content-Length", len(body) + (mishap == "cut"))):
            http.send_header(name, str(value))
        with suppress(ConnectionError):
            http.end_headers()
            http.wfile.write(body[: len(body) // 2] if mishap == "cut" else body)

    def _limited(self, anyway):
        calls, seconds = self.rate or (math.inf, 0)
        recent = [each.at for each in self.asked if each.status != 429 and each.at > time.monotonic() - seconds]
        if not anyway and len(recent) < calls:
            return None
        wait = 1 if anyway else math.ceil(recent[0] + seconds - time.monotonic())
        self._not_before = time.monotonic() + wait
        return self.too_many._replace(headers=(("Retry-After", wait),))


def require(condition, reply):
    if not condition:
        raise Rejection(reply)


def time_in(text, form, otherwise):
    """In UTC."""
    try:
        moment = datetime.strptime(text or "", form).replace(tzinfo=UTC)
    except ValueError:
        raise Rejection(otherwise) from None
    require(moment.strftime(form) == text, otherwise)
    return moment


def as_json(document):
    """A Decimal is a number with the digits that it has."""
    return re.sub(r'"#([^"]+)"', r"\1", json.dumps(document, default=lambda number: f"#{number:f}"))


def at(text):
    return datetime.fromisoformat(text).astimezone(UTC)


def stamp(moment):
    return f"{moment:%Y-%m-%dT%H:%M:%S}Z"


def starts(since, until, step=QUARTER):
    since, until = (at(each) if isinstance(each, str) else each for each in (since, until))
    return [since + step * n for n in range((until - since) // step)]


def now_rounded(step=QUARTER):
    return datetime.fromtimestamp(time.time() // step.seconds * step.seconds, UTC)


def price_at(moment, decimals=6):
    """No two neighbours are alike, and some are negative."""
    digits = int(moment.timestamp()) // 900 * 7_919_004_437_113_579_311 % (400 * 10**17) - 100 * 10**17
    return Decimal(digits // 10 ** (17 - decimals)).scaleb(-decimals)


def to_six(price):
    return price.quantize(Decimal("0.000001"), ROUND_HALF_UP)


def rough_weather():
    """For `mishaps`."""
    return ["429", Reply(503), "cut"]


def fetch(area, since, until, out, *options):
    return invoke("fetch", area, "--from", since, *(["--to", until] * bool(until)), "--out", out, *options)


def replayed(folder, column="price_short", status=0):
    """The published prices that a replay of the folder gives, by their start."""
    out = folder.with_name(f"{folder.name}-replayed")
    done = invoke("replay", folder, "--rules", "published", "--set", "price_decimals=6", "--out", out)
    assert (done.exit_code, "Not read" in done.stderr) == (status, False), done.output
    return {at(row["start"]): row[column] and Decimal(row[column]) for row in rows_of(out / "prices.csv")}
