"""One period, priced by a rule set's formula."""

from fractions import Fraction
from pathlib import Path

import pytest

from gridsettle.model.refusal import Refusal
from gridsettle.model.units import rounded
from gridsettle.rules.market import market_from
from gridsettle.rules.period import Bid, Lacking, Period, Sample
from gridsettle.rules.ruleset import load_rule_set

START = 1_748_815_200


def bid(direction, mwh, price, product=""):
    return Bid("b", direction, mwh * 10**6, None if price is None else Fraction(price), product, "")


def samples(series):
    """A list stands for equal parts of the period, of five minutes each."""
    return {
        name: [Sample(300, Fraction(v)) for v in value]
        if isinstance(value, list)
        else [Sample(900, Fraction(value))]
        for name, value in series.items()
    }


def prices(rules, bids=(), before=None, parameters=None, **series):
    """Short and long, in cents."""
    document = {"areas": {"A": {"rules": rules, "parameters": parameters or {}}}}
    area = market_from(document, "market.toml", Path()).area("A")
    terms = area.terms_at(START)
    period = Period(START, 900, area.clock.zone, terms.parameters, bids, samples(series), samples(before or {}))
    quote = terms.formula.price(period)
    return rounded(quote.short.value * 100), rounded(quote.long.value * 100)


SHORT = [bid("up", 3, 60), bid("up", 1, 100), bid("down", 1, 10)]
LONG = [bid("down", 3, 30), bid("down", 1, -10), bid("up", 1, 90)]
BALANCED = [bid("up", 1, 90), bid("down", 1, 10)]


def lacking(rules, bids=(), **series):
    """The input for which the period waits."""
    with pytest.raises(Lacking) as raised:
        prices(rules, bids, **series)
    return raised.value.name


def assert_needs(rules, given, cause):
    with pytest.raises(Refusal, match=cause):
        load_rule_set(rules, Path()).with_values(given, "--set").complete("--rules")
