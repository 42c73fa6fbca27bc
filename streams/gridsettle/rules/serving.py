"""Which rule set gives an area's official price, and when. Each rule file says so itself, under `serves`."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from gridsettle.model.periods import Span, local_time
from gridsettle.rules.area import Area
from gridsettle.rules.known_areas import known_area
from gridsettle.rules.plugins import rule_files
from gridsettle.rules.ruleset import RuleSet, load_rule_set


class Service(NamedTuple):
    """`until` is the first local day after it."""

    since: date
    until: date
    rules: RuleSet


def services(area: str) -> list[Service]:
    """In order of time."""
    every = (load_rule_set(name, Path()) for name in rule_files())
    found = (
        Service(each.since, each.until, rules)
        for rules in every
        for each in rules.about.serves
        if area.upper() in each.areas
    )
    return sorted(found, key=lambda service: service.since)


def as_served(area: Area, span: Span, parameters: Mapping[str, object]) -> Area | None:
    """An area under the rule set of its operator's files, and under those that follow it within the span.

    None for a known area that the rule set does not serve.
    """
    ((_, own),) = area.rule_sets
    if not (since := [each.since for each in own.about.serves if area.name.upper() in each.areas]):
        return None if own.about.serves and known_area(area.name) else area
    first, last = (local_time(moment, area.clock.zone).date() for moment in (span.start, span.end - 1))
    rule_sets = [(date.min, own)]
    for day, _, rules in (each for each in services(area.name) if min(since) < each.since <= last):
        tuned = rules.with_values({k: v for k, v in parameters.items() if k in rules.parameters}, "--set")
        rule_sets = [(date.min, tuned)] if day <= first else [*rule_sets, (day, tuned)]
    return replace(area, rule_sets=tuple(rule_sets))
