"""A request's parameters, checked."""

from collections.abc import Callable
from typing import Any, NamedTuple

from aiohttp import web

from gridsettle.model import fields
from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal, at_place, quoted, suggestion
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.web import access


class Asked(NamedTuple):
    """All of a request that its reply may depend on. `holder` is the token's BRP, or None for the operator."""

    query: dict[str, str]
    holder: str | None

    @classmethod
    def of(cls, request: web.Request) -> "Asked":
        return cls({name: request.query[name] for name in request.query}, access.brp_of(request))

    def brp(self) -> str | None:
        """The BRP that is asked for. A BRP's token implies its own, and allows no other."""
        named: str | None = self.parameter("brp", fields.identifier)
        if self.holder is not None and named not in (None, self.holder):
            raise web.HTTPForbidden(reason="A BRP sees only its own records")
        return named if self.holder is None else self.holder

    def area_and_span(self, market: Market) -> tuple[Area, Span]:
        area = market.chosen(self.query.get("area"))
        return area, Span.between(self.query.get("from") or None, self.query.get("to") or None, area.clock)

    def check_names(self, *known: str) -> None:
        """A mistyped filter must not be taken for none."""
        for name in self.query:
            if name not in known:
                raise Refusal(f"no parameter {quoted(name)}; {suggestion(name, known)}")

    def parameter(self, name: str, read: Callable[[str], Any]) -> Any:
        with at_place(name):
            return read(text) if (text := self.query.get(name)) else None
