"""Ask a source over HTTP: wait as it says, try again, and keep its token to itself."""

import asyncio
import html
import os
import re
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from itertools import count
from typing import NamedTuple, TypeVar
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp

from gridsettle.feeds.source import Request, Source
from gridsettle.model import limits
from gridsettle.model.periods import seconds_of
from gridsettle.model.refusal import Refusal, printable

T = TypeVar("T")

_CONNECT_SECONDS = 20
_FIRST_PAUSE_SECONDS = 1
# What these cost in time, or how seldom they pass, makes each count as several tries.
_HEAVY = 2


class FeedFailure(Refusal):
    """A source did not give what was asked."""


class Setback(Exception):
    """What another try may mend. It counts as `tries` of them."""

    def __init__(self, cause: str, tries: float = 1) -> None:
        super().__init__(cause)
        self.tries = tries


class Patience(NamedTuple):
    tries: int
    longest_wait_seconds: int


class Client:
    """Raises Refusal at once for a setting that is wrong or absent. `tell` hears of each wait.

    All areas of a source share one, since its limits hold for them together.
    """

    def __init__(self, source: Source, patience: Patience, tell: Callable[[str], None]) -> None:
        self._source, self._patience, self._tell = source, patience, tell
        self._url, self._token = _url_of(source), _token_of(source)
        self._not_before, self._has_failed = 0.0, False

    @property
    def host(self) -> str:
        return str(urlsplit(self._url).hostname)

    @property
    def wait_seconds(self) -> float:
        """For how much longer the source has asked to be left alone."""
        return max(self._not_before - time.monotonic(), 0)

    async def ask(self, request: Request, read: Callable[[bytes], Awaitable[T]]) -> T | None:
        """None for a reply without rows. `read` raises Setback for one that is not what was asked for."""
        spent, cause = 0.0, "asks us to wait"
        for attempt in count():
            pause = _FIRST_PAUSE_SECONDS * 2 ** min(attempt - 1, 4) if attempt else 0
            if (asked := self.wait_seconds) > self._patience.longest_wait_seconds:
                raise self._failure(f"{cause}; it may be asked again in {asked:.0f} s")
            if (wait := asked or pause) and attempt:
                self._tell(self._discreet(f"{self._source.title} {cause}; trying again in {wait:.0f} s"))
            await asyncio.sleep(wait)
            try:
                body = await self._get(request)
                found, self._has_failed = None if body is None else await read(body), False
                return found
            except Setback as setback:
                spent, cause = spent + setback.tries, str(setback)
            # A source that is down must not cost the whole patience for each part of a long span.
            if spent >= (_HEAVY if self._has_failed else self._patience.tries):
                break
        self._has_failed = True
        raise self._failure(cause)

    async def _get(self, request: Request) -> bytes | None:
        seconds = self._source.reply_seconds
        timeout = aiohttp.ClientTimeout(total=seconds, connect=_CONNECT_SECONDS)
        # A proxy could read what is not encrypted, and a redirect would take the token along.
        is_tunnelled = self._url.startswith("https:") and not proxy_bypass(self.host)
        proxy = getproxies().get("https") if is_tunnelled else None
        # The session's own headers would be sent to the proxy too.
        token = {self._source.token_header: self._token} if self._source.token_header else {}
        try:
            async with (
                aiohttp.ClientSession(
                    headers={"User-Agent": f"gridsettle/{version('gridsettle')}"}, timeout=timeout
                ) as session,
                session.get(
                    self._url + request.path,
                    params=request.query,
                    headers=token,
                    allow_redirects=False,
                    proxy=proxy,
                ) as got,
            ):
                self._note_wait(got.headers.get("Retry-After", "") if got.status >= 400 else "")
                body = bytearray()
                async for chunk in got.content.iter_chunked(1 << 20):
                    body += chunk
                    if len(body) > limits.DOCUMENT_BYTES:
                        raise self._failure(f"sends more than the limit of {limits.DOCUMENT_BYTES >> 20} MiB")
                return self._rows_in(got.status, bytes(body))
        except TimeoutError:
            raise Setback(f"gave no whole reply within {seconds} s", _HEAVY) from None
        except aiohttp.ClientConnectorError as error:
            raise Setback(f"cannot be reached: {error.strerror or type(error).__name__}", _HEAVY) from None
        except (aiohttp.ClientError, OSError) as error:
            raise Setback(f"broke off its reply ({type(error).__name__})") from None

    def _rows_in(self, status: int, body: bytes) -> bytes | None:
        if status == 204 or (status in (200, 400) and re.search(self._source.empty, body[:4096])):
            return None
        if status == 200:
            if self._token and self._token.encode() in body:
                raise self._failure("repeats the token in its reply, which is therefore not read")
            return body
        cause = f"answers {status}{self.gist_of(body)}"
        if status in (408, 429) or status >= 500:
            # Being told when to come back is the usual course of a long download.
            raise Setback(cause, 0.5 if self.wait_seconds else 1)
        if 300 <= status < 400:
            cause = f"answers {status}, a redirect, which is not followed; see {self._source.variable('URL')}"
        elif status in (401, 403) and self._token:
            cause += f". Check {self._source.variable('TOKEN')}"
        raise self._failure(cause)

    def gist_of(self, body: bytes) -> str:
        """The words of an error page, to follow its status."""
        text = self._discreet(html.unescape(body[:65536].decode(errors="replace")))
        reasons = re.findall(r"<text>([^<]*)</text>", text)
        words = " ".join(" ".join(reasons or [re.sub(r"<[^<>]*>", " ", text)]).split())
        return f": {words[:200]}" if words else ""

    def _note_wait(self, retry_after: str) -> None:
        """It is seconds, or a date."""
        seconds = 0.0
        with suppress(ValueError, OverflowError):
            is_number = re.fullmatch(r"\d+(\.\d+)?", retry_after.strip())
            seconds = (
                float(retry_after) if is_number else seconds_of(parsedate_to_datetime(retry_after)) - time.time()
            )
        self._not_before = max(self._not_before, time.monotonic() + min(seconds, limits.RETRY_AFTER_SECONDS))

    def _failure(self, cause: str) -> FeedFailure:
        return FeedFailure(self._discreet(f"{self._source.title} at {self.host} {cause}"))

    def _discreet(self, text: str) -> str:
        return printable(text.replace(self._token, "(the token)") if self._token else text)


def _url_of(source: Source) -> str:
    """No message quotes the variable, since it may hold a secret."""
    url = os.environ.get(name := source.variable("URL"), "").strip().rstrip("/") or source.url
    with suppress(ValueError):
        parts = urlsplit(url)
        if (
            re.fullmatch(r"https?://[!-~]+", url)
            and parts.hostname
            and parts.port != 0
            and not set("@?#") & {*url}
        ):
            return url
    raise Refusal(f"{name}: write only a scheme and a host, such as {source.url}")


def _token_of(source: Source) -> str:
    if not source.token_header:
        return ""
    if not (token := os.environ.get(name := source.variable("TOKEN"), "").strip()):
        raise Refusal(f"{source.title} needs the token of your account there; set {name}")
    if not re.fullmatch("[!-~]+", token):
        raise Refusal(f"{name}: a token has only ASCII characters, and no space")
    return token
