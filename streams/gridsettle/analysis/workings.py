"""A settlement record's arithmetic, written out. Each result is the record's own figure."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from gridsettle.model.units import MICROS, WH_PER_MWH
from gridsettle.rules.term import Term
from gridsettle.settle.prices import Priced


def step(name: str, term: Term, result: str) -> dict[str, str]:
    return {"name": name, "formula": term.symbols(), "numbers": term.numbers(), "result": result}


def steps_of(record: Mapping[str, Any], priced: Priced) -> list[dict[str, str]]:
    def energy(name: str) -> Term:
        return Term(name, Fraction(record[f"{name}_mwh"]))

    imbalance, tariff, portfolio = energy("imbalance"), priced.tariff, record["portfolio"]
    side = "consumption" if portfolio == "consumption" else "short" if imbalance < 0 else "long"
    price = Term(f"price_{side}", Fraction(record["price"]))
    amount = imbalance * price
    if (
        priced.quote.band
        and portfolio != "consumption"
        and abs(imbalance.value) > Fraction(tariff.band_wh, WH_PER_MWH)
    ):
        near = Term("threshold", Fraction(tariff.band_wh, WH_PER_MWH) * (-1 if imbalance < 0 else 1))
        far = Fraction(tariff.far_short if imbalance < 0 else tariff.far_long, MICROS)
        amount = near * price + (imbalance - near) * Term(f"price_{side}_beyond_threshold", far)

    balance = energy("production") - energy("consumption") + energy("scheduled") - energy("activated")
    steps = [step("imbalance_mwh", balance, record["imbalance_mwh"]), step("amount", amount, record["amount"])]
    volumes = {"production_fee": energy("production"), "consumption_fee": energy("consumption")}
    if portfolio != "production":
        volumes = {"imbalance_fee": abs(imbalance)} | volumes
    rates = {name: Term(name, Fraction(priced.terms.parameters[name])) for name in volumes}
    if fees := [rates[name] * volume for name, volume in volumes.items() if rates[name]]:
        steps.append(step("fees", sum(fees[1:], fees[0]), record["fees"]))
    return steps
