"""Market folders with their results in expected/: the generic ones, and each country's."""

from tests.rigs.machine import CHECKOUT

SCENARIOS = {path.parent.name: path.parent for path in sorted(CHECKOUT.glob("tests/**/scenarios/*/market.toml"))}
