"""Each BRP's cover, for the API, the page and the metric."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from aiohttp import web
from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from gridsettle.analysis.collateral.cover import covers, is_in_use
from gridsettle.live.worker import Worker
from gridsettle.model.units import CENTS
from gridsettle.rules.parameters import bounded_day
from gridsettle.store.sql import Transaction
from gridsettle.web import access
from gridsettle.web.answerer import Answerer
from gridsettle.web.gauges import NAMED_BRPS, OTHER_BRPS
from gridsettle.web.openapi import ROOT
from gridsettle.web.query import Asked
from gridsettle.web.questions import Snapshot
from gridsettle.web.resting import Resting


class KeptCover(NamedTuple):
    brp: str
    areas: Collection[str]
    cents: int
    document: dict[str, Any]


class Collateral(Collector):
    """The API works it out for each request. The page and the metric have it only where collateral is in use."""

    def __init__(self, worker: Worker) -> None:
        self._engine = worker.engine
        self.kept = Resting[dict[str, list[KeptCover]]](lambda: worker.read(self._in_use), {})

    async def of(self, brp: str | None) -> list[KeptCover]:
        """In each country, with the least cover first."""
        await self.kept.refresh()
        return [cover for own in self.kept.value.values() for cover in own if brp in (None, cover.brp)]

    def collect(self) -> Iterator[Metric]:
        meaning = "Collateral lodged beyond the requirement and the exposure; below 0, it falls short"
        gauge = GaugeMetricFamily("gridsettle_brp_cover", meaning, labels=["country", "brp"])
        for country, own in self.kept.value.items():
            for rank, cover in enumerate(own[: NAMED_BRPS + 1]):
                gauge.add_metric([country, cover.brp if rank < NAMED_BRPS else OTHER_BRPS], cover.cents / CENTS)
        yield gauge

    def _in_use(self, tx: Transaction) -> dict[str, list[KeptCover]]:
        market, now = self._engine.store.market(tx), self._engine.now_ms() // 1000
        return {
            name: [
                KeptCover(cover.brp, country.areas, cover.cents, cover.document())
                for cover in sorted(covers(tx, market, country, now), key=lambda cover: cover.cents)
            ]
            for name, country in market.countries.items()
            if is_in_use(tx, country)
        }


def collateral_routes(answerer: Answerer) -> list[web.RouteDef]:
    return [web.get(f"{ROOT}/collateral", access.for_brps(answerer.handler(_listed)))]


def _listed(seen: Snapshot, asked: Asked) -> dict[str, Any]:
    asked.check_names("brp", "date")
    brp, day, market = asked.brp(), asked.parameter("date", bounded_day), seen.market()
    every = (cover for each in market.countries.values() for cover in covers(seen.tx, market, each, seen.now, day))
    return {"items": [cover.document() for cover in every if brp in (None, cover.brp)]}
