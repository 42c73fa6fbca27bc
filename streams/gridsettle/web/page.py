"""The page's routes: its files, which hold no data, and the one that gives it a day's or a month's figures."""

from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from aiohttp import web

from gridsettle.analysis.explanation import period_at
from gridsettle.billing.lacks import lacking, shortened
from gridsettle.charts.document import SCRIPTS, STYLES
from gridsettle.model.lacks import Unseen
from gridsettle.model.periods import local_time, utc_text
from gridsettle.rules.parameters import bounded_day
from gridsettle.store import periods
from gridsettle.web import access
from gridsettle.web.answerer import Answerer
from gridsettle.web.collateral import Collateral, KeptCover
from gridsettle.web.invoices import invoices_shown
from gridsettle.web.lacks import Lacks
from gridsettle.web.page_live import agreement, live_parts
from gridsettle.web.page_month import Month
from gridsettle.web.page_overview import Overview
from gridsettle.web.query import Asked
from gridsettle.web.questions import Snapshot

_STATIC = Path(__file__).parent / "static"
# Python's own table of types follows the Windows registry, where scripts can be plain text.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def routes(answerer: Answerer, lacks: Lacks, collateral: Collateral) -> list[web.RouteDef]:
    files = {
        "/" if path.name == "index.html" else f"/static/{path.name}": path
        for path in (*_STATIC.iterdir(), *SCRIPTS, *STYLES)
        if path.suffix in _TYPES
    }
    return [
        *(web.get(route, access.public(partial(_file, path))) for route, path in files.items()),
        web.get("/page/overview", access.for_brps(partial(_overview, answerer, lacks, collateral))),
    ]


async def _file(path: Path, _: web.Request) -> web.FileResponse:
    return web.FileResponse(path, headers={"Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8"})


async def _overview(
    answerer: Answerer, lacks: Lacks, collateral: Collateral, request: web.Request
) -> web.Response:
    asked = Asked.of(request)
    brp = asked.holder or asked.query.get("brp")
    covers = [] if asked.query.get("start") else await collateral.of(asked.holder)
    unseen = None if brp or asked.query.get("view") == "month" else await lacks.unseen()
    return await answerer.json(_figures, asked, covers, unseen)


def _figures(seen: Snapshot, asked: Asked, covers: list[KeptCover], unseen: Unseen | None) -> dict[str, Any]:
    """Of the day that holds `start`, or of `day`, or else of the latest day with figures; or of its month.

    Given what is `unseen`, it also says what the day lacks.
    """
    asked.check_names("area", "day", "brp", "start", "view")
    is_month = asked.query.get("view") == "month"
    brp, day = asked.brp(), asked.parameter("day", bounded_day)
    tx, now, market = seen.tx, seen.now, seen.market()
    area = market.chosen(asked.query.get("area") or min(market.areas))
    start = asked.parameter("start", partial(period_at, area))
    first, last = periods.extent(tx, area.name)

    def day_of(moment: int) -> date:
        return local_time(moment, area.clock.zone).date()

    shown = day if day and not start else day_of(start or last or now)
    if is_month:
        view = Month(tx, area, shown, brp, now)
        span, figures = view.span, view.document()
    else:
        overview = Overview(tx, area, shown, brp)
        span, figures = overview.span, overview.document(start)
    # The view of one period shows neither.
    if not start:
        figures |= live_parts(tx, market, area, now, brp)
        figures["agreement"] = None if is_month else agreement(tx, area, span)
        figures["invoices"] = invoices_shown(tx, area.name, span, brp)
    figures |= {
        "day": shown.isoformat(),
        "from": utc_text(span.start),
        "to": utc_text(span.end),
        "areas": sorted(market.areas),
        "area": area.name,
        "timezone": area.clock.zone.key,
        "currency": area.currency,
        "first_day": first and day_of(first).isoformat(),
        "last_day": last and day_of(last).isoformat(),
        "brp": brp,
        "start": start and utc_text(start),
        "holder": asked.holder,
    }
    if not start:
        figures["covers"] = [c.document for c in covers if area.name in c.areas and brp in (None, c.brp)]
    if unseen is not None:
        figures["lacks"] = [
            lack.document() for lack in shortened(lacking(tx, seen.store, area, span, now, unseen))
        ]
    return figures
