"""Take activations."""

from collections import defaultdict

from gridsettle.live.intake import Intake, conflict_reason
from gridsettle.model.facts import Activation, span_of
from gridsettle.settle.activations import merged
from gridsettle.store import facts


def take_activations(intake: Intake) -> None:
    given: list[tuple[int, Activation]] = list(intake.facts())
    starts = {(fact.area, fact.start) for _, fact in given}
    known = {fact[:4]: fact for where in starts for fact in facts.activations_starting(intake.tx, *where)}
    new = {}
    for index, fact in given:
        first = known.get(fact[:4])
        if (both := merged(first, fact) if first else fact) is None:
            intake.reject(index, conflict_reason(fact.version, fact.start))
        elif both != first:
            known[fact[:4]] = new[fact[:4]] = both
    facts.put_activations(intake.tx, list(new.values()))

    # The periods of the other versions change too, since a new one may be shorter.
    identities = {fact[:3] for fact in new.values()}
    spans = defaultdict(list)
    for fact in known.values():
        if fact[:3] in identities:
            spans[fact.area].append(span_of(fact))
    for area, changed in spans.items():
        intake.changed(area, changed)
        intake.changed_in_coupling(area, changed)
