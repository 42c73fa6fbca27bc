"""Who may see what. A route is the operator's alone unless it is marked otherwise."""

import hashlib
import ipaddress
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from gridsettle.model import fields
from gridsettle.model.refusal import Refusal
from gridsettle.rules.ruleset import read_toml

H = TypeVar("H", bound=Callable[..., Awaitable[Any]])

OPERATOR_VARIABLE = "GRIDSETTLE_OPERATOR_TOKEN"
_TOKEN = re.compile(r"[!-~]{16,512}")


def public(handler: H) -> H:
    """For what holds no data."""
    handler.audience = "public"  # type: ignore[attr-defined]
    return handler


def for_brps(handler: H) -> H:
    """The handler must then show a BRP, as `brp_of` names it, only prices and what is its own."""
    handler.audience = "brps"  # type: ignore[attr-defined]
    return handler


def brp_of(request: web.Request) -> str | None:
    """None for the operator."""
    tokens = request.config_dict[TOKENS]
    return tokens.holder(request) if tokens else None


@dataclass(frozen=True)
class Tokens:
    """By the digest of each token, its BRP, or None for an operator. A digest's lookup time tells nothing."""

    holders: dict[bytes, str | None] = field(default_factory=dict, repr=False)

    @classmethod
    def read(cls, path: Path | None, operator_token: str | None) -> "Tokens":
        """No message quotes the file, since any of it may be a token."""
        given: list[tuple[str | None, object]] = [(None, operator_token)] if operator_token else []
        place = str(path or OPERATOR_VARIABLE)
        if path:
            document = read_toml(path)
            if (
                not document
                or document.keys() - {"operator", "brps"}
                or not isinstance(document.get("brps", {}), dict)
            ):
                raise Refusal(
                    f'{path}: write operator = "TOKEN", and under [brps] a line NAME = "TOKEN" for each BRP'
                )
            for holder, listed in [(None, document.get("operator", [])), *document.get("brps", {}).items()]:
                given += [(holder, token) for token in (listed if isinstance(listed, list) else [listed])]
            if not given:
                raise Refusal(f"{path}: holds no token")
        tokens = cls()
        for holder, token in given:
            if not isinstance(token, str) or not _TOKEN.fullmatch(token):
                raise Refusal(f"{place}: a token has 16 to 512 ASCII characters, and no space")
            try:
                name = None if holder is None else fields.identifier(holder)
            except ValueError:
                raise Refusal(f"{place}: a name under [brps] is not a valid id") from None
            if tokens.holders.setdefault(_digest(token), name) != name:
                raise Refusal(f"{place}: two holders have the same token")
        return tokens

    def __bool__(self) -> bool:
        return bool(self.holders)

    def holder(self, request: web.Request) -> str | None:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer" or (digest := _digest(token.strip())) not in self.holders:
            raise web.HTTPUnauthorized(reason="A token is needed", headers={"WWW-Authenticate": "Bearer"})
        return self.holders[digest]


TOKENS = web.AppKey("tokens", Tokens)


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def guard(tokens: Tokens) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        audience = getattr(request.match_info.handler, "audience", "operator")
        if audience == "public" or request.match_info.http_exception:
            pass
        elif not tokens:
            # A page elsewhere can point a name of its own at 127.0.0.1, and would then count as our origin.
            if not is_loopback(re.sub(r":\d+$", "", request.host).strip("[]")):
                raise web.HTTPForbidden(reason="Without tokens, the service answers only as localhost")
        elif tokens.holder(request) is not None and audience == "operator":
            raise web.HTTPForbidden(reason="This is for the operator")
        return await handler(request)

    return check


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
