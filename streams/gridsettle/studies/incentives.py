"""What a rule set rewards, after Vandezande et al.: one period, two directions and two outcomes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gridsettle.model import limits
from gridsettle.model.periods import parse_time
from gridsettle.model.refusal import Refusal, at_place, suggestion
from gridsettle.model.units import CENTS, MICROS, WH_PER_MWH
from gridsettle.rules.area import Area
from gridsettle.rules.period import Lacking
from gridsettle.rules.ruleset import load_rule_set
from gridsettle.settle.prices import Tariff
from gridsettle.studies import checks, supposed_period
from gridsettle.studies.resettling import net_cents
from gridsettle.studies.study import Study

_PAPERS_RULES = ("one-price", "two-price")
_PAPERS_PENALTIES = {"penalty_up": "0.4", "penalty_down": "0.25"}
# Amounts are rounded to the cent, and that alone can set two choices this far apart.
_ROUNDING = 0.0100001


def incentives(
    *rules: str | PathLike[str],
    parameters: Mapping[str, object] | None = None,
    day_ahead: float = 1,
    up_price: float = 1.5,
    down_price: float = 0.5,
    short_probability: float = 0.5,
    system_mw: float = 100,
    volume: float = 100,
    error: float = 10,
    spare_cost: float = 1.5,
    series: Mapping[str, float] | None = None,
    at: date | str | None = None,
) -> Study:
    """Whether each rule set rewards over-contracting, under-nominating or withholding reserves.

    With no rules, it is the paper's example. `parameters` apply to each rule set that has them, `series` adds
    market data, and `at` picks among dated parameters. The tables are `verdicts`, `choices` and `prices`.
    """
    given = ({} if rules else _PAPERS_PENALTIES) | dict(parameters or {})
    areas = _areas(list(map(str, rules or _PAPERS_RULES)), given)
    volume = checks.number("volume", checks.positive("volume", volume), most=limits.ENERGY_WH // WH_PER_MWH)
    party = _Party(
        volume,
        checks.number("error", checks.positive("error", error), most=volume),
        checks.number("day_ahead", day_ahead),
        checks.number("up_price", up_price),
        checks.number("spare_cost", spare_cost),
        checks.share("short_probability", short_probability, inclusive=True),
    )
    system_mw = checks.positive("system_mw", system_mw)
    down_price = checks.number("down_price", down_price)
    states = {"short": (-system_mw, party.up_price), "long": (system_mw, down_price)}
    market = {"mid_price": (party.up_price + down_price) / 2}
    market |= {name.lower(): checks.number(f"series {name}", value) for name, value in (series or {}).items()}

    tables: dict[str, list[dict[str, Any]]] = {"verdicts": [], "choices": [], "prices": []}
    verdicts, choices, prices = tables.values()
    for name, area in areas.items():
        start = _start(area, at)
        tariffs = {}
        for direction, (mw, price) in states.items():
            try:
                tariffs[direction] = tariff = supposed_period.priced(
                    area, start, system_mw=mw, regulating_price=price, day_ahead=party.day_ahead, series=market
                ).tariff
            except Lacking as lacking:
                hint = f"; give it with --series {lacking.name}=VALUE" * (lacking.detail == f"no {lacking.name}")
                raise Refusal(f"{name} cannot price a {direction} system: {lacking.detail}{hint}") from None
            both = {"price_short": tariff.short / MICROS, "price_long": tariff.long / MICROS}
            prices.append({"rules": name, "system": direction} | both)
        found = party.choices(area, start, tariffs)
        choices += [{"rules": name, "party": who, "choice": what, "income": x} for (who, what), x in found.items()]
        verdicts += [{"rules": name} | row for row in _verdicts(found)]
    figures: dict[str, list[str]] = {}
    for row in verdicts:
        figure = row["behaviour"].replace("-", "_").replace(" ", "_") + "_pays_under"
        figures.setdefault(figure, []).extend([row["rules"]] if row["rewarded"] else [])
    return Study(figures, {name: pd.DataFrame(rows) for name, rows in tables.items()})


def _areas(references: Iterable[str], given: Mapping[str, object]) -> dict[str, Area]:
    known = {reference: load_rule_set(reference, Path()).parameters for reference in references}
    every = {name for own in known.values() for name in own}
    for name in sorted(given.keys() - every):
        raise Refusal(f"--set: {' or '.join(known)} has no parameter {name!r}; {suggestion(name, every)}")
    # Two decimals are too coarse for prices near 1.
    fine = {"price_decimals": limits.PRICE_DECIMALS}
    return {
        reference: supposed_period.area_under(reference, fine | {k: v for k, v in given.items() if k in own})
        for reference, own in known.items()
    }


def _start(area: Area, at: date | str | None) -> int:
    with at_place("at"):
        return supposed_period.latest_start(area) if at is None else area.clock.start(parse_time(str(at)))


def _verdicts(incomes: Mapping[tuple[str, str], float]) -> list[dict[str, Any]]:
    gains = {
        "over-contracting": incomes["load", "buys more"] - incomes["load", "buys its forecast"],
        "under-contracting": incomes["load", "buys less"] - incomes["load", "buys its forecast"],
        "under-nominating": incomes["generator", "sells less"] - incomes["generator", "sells its forecast"],
        "over-nominating": incomes["generator", "sells more"] - incomes["generator", "sells its forecast"],
        "withholding reserves": incomes["spare units", "kept"] - incomes["spare units", "offered"],
    }
    return [{"behaviour": name, "gain": gain, "rewarded": gain > _ROUNDING} for name, gain in gains.items()]


@dataclass(frozen=True)
class _Party:
    """Its outcome is `error` below or above `volume`, at even odds, whatever the system's direction."""

    volume: float
    error: float
    day_ahead: float
    up_price: float
    spare_cost: float
    short_probability: float

    def choices(self, area: Area, start: int, tariffs: Mapping[str, Tariff]) -> dict[tuple[str, str], float]:
        """Expected incomes. Those of spare units leave out the sale of the forecast, as the paper does."""
        low, high = self.volume - self.error, self.volume + self.error
        odds = {"short": self.short_probability, "long": 1 - self.short_probability}

        def settled(direction: str, kind: str, metered: float, bought: float) -> float:
            tariff = tariffs[direction]
            record = {"start": start, "portfolio": kind if tariff.two_portfolios else "total", **tariff._asdict()}
            volumes = {"production": 0, "consumption": 0, "activated": 0, "scheduled": bought, kind: metered}
            record |= {f"{name}_wh": round(mwh * WH_PER_MWH) for name, mwh in volumes.items()}
            return int(net_cents(area, pd.DataFrame([record]))[0]) / CENTS

        def expected(kind: str, bought: float) -> float:
            return sum(
                p / 2 * settled(d, kind, outcome, bought) for d, p in odds.items() for outcome in (low, high)
            )

        def saved_by_covering(direction: str) -> float:
            covered, short = (settled(direction, "production", x, -self.volume) for x in (self.volume, low))
            return max(covered - short - self.error * self.spare_cost, 0)

        incomes = {}
        for who, verb, kind, sign in (
            ("load", "buys", "consumption", 1),
            ("generator", "sells", "production", -1),
        ):
            for what, mwh in (("less", low), ("its forecast", self.volume), ("more", high)):
                incomes[who, f"{verb} {what}"] = expected(kind, sign * mwh) - sign * mwh * self.day_ahead
        uncovered = expected("production", -self.volume)
        activated = odds["short"] * self.error * max(self.up_price - self.spare_cost, 0)
        incomes["spare units", "offered"] = uncovered + activated
        incomes["spare units", "kept"] = uncovered + sum(p / 2 * saved_by_covering(d) for d, p in odds.items())
        return incomes
