"""What a span lacks. Closing, clearing and purging all ask here, and nowhere else."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from gridsettle.billing.lacking_facts import lacking_facts
from gridsettle.billing.lacking_inputs import lacking_inputs
from gridsettle.billing.lacking_neighbours import holds_up
from gridsettle.model.journal import Dismissed, DismissedLack
from gridsettle.model.lacks import LACK_KINDS, NOTHING_UNSEEN, Lack, Unseen
from gridsettle.model.periods import Span, hull, moment_of, without
from gridsettle.model.refusal import Refusal
from gridsettle.rules.area import Area
from gridsettle.store import journal, periods, readings, sums
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store

_SHOWN_OF_A_KIND = 20
_MAY_BE_SHARED = ("file", "rejection", "topics", "transaction", "strays")


def lacking(
    tx: Transaction, store: Store, area: Area, span: Span, now: int, unseen: Unseen = NOTHING_UNSEEN
) -> list[Lack]:
    """Less what is dismissed, and what concerns only purged days. Nothing should be left to settle.

    An area lacks what the others of its group do, and the marks of those that meter its borders. An item that is
    its own too is listed, and dismissed, only as that.
    """
    lacks, found = _of_one_area(tx, store, area, span, now, unseen)
    own, areas = {(lack.id, lack.text) for lack in found if lack.kind in _MAY_BE_SHARED}, store.market(tx).areas
    metering = sums.areas_metering(tx, area.name, span) if len(areas) > 1 else []
    marking = [name for name in metering if name in areas and areas[name].required_marks]
    for name in dict.fromkeys((*area.coupled, *marking)):
        for lack in _of_one_area(tx, store, areas[name], span, now, unseen)[0]:
            is_of_a_border = name in marking and lack.kind == "mark" and lack.table in ("meters", "readings")
            is_of_the_group = name in area.coupled and (lack.id, lack.text) not in own
            if is_of_a_border or (is_of_the_group and holds_up(tx, area, name, lack, now)):
                lacks.append(lack.of_neighbour(name))
    return sorted(lacks, key=lambda lack: LACK_KINDS.index(lack.kind))


def _of_one_area(
    tx: Transaction, store: Store, area: Area, span: Span, now: int, unseen: Unseen
) -> tuple[list[Lack], list[Lack]]:
    """The items that are left, and all that were found."""

    @cache
    def found_in(part: Span) -> dict[str, Lack]:
        ended = periods.ended(tx, area, part, now)
        of_facts = lacking_facts(tx, store, area, ended) if ended.start < ended.end else ()
        return {lack.id: lack for lack in (*lacking_inputs(tx, store, area, part, now, unseen), *of_facts)}

    def state_in(part: Span, identity: str) -> str:
        return found_in(part)[identity].state if identity in found_in(part) else ""

    def still_holds(dismissal: DismissedLack) -> bool:
        return not dismissal.state or state_in(_span_of(dismissal), dismissal.id) == dismissal.state

    dismissals, purged = defaultdict(list), readings.purged(tx)
    for entry in journal.entries(tx, Dismissed, area.name):
        # Vanished rows are let pass one by one, in the store, so that others of their file still show.
        for dismissal in (each for each in entry.lacks if not each.id.startswith("vanished")):
            dismissals[dismissal.id].append(dismissal)
    lacks: dict[str, Lack] = {}
    for part in without(span, purged):
        for identity in found_in(part):
            dismissed = [
                _span_of(each)
                for each in dismissals[identity]
                if _span_of(each).overlaps(part) and still_holds(each)
            ]
            for left in without(found_in(part)[identity].span, dismissed) if dismissed else [part]:
                if lack := found_in(left).get(identity):
                    if first := lacks.get(identity):
                        whole = hull([first.span, lack.span])
                        lack = first._replace(span=whole, state=first.state and state_in(whole, identity))
                    lacks[identity] = lack
    return list(lacks.values()), [lack for part in without(span, purged) for lack in found_in(part).values()]


def refusal_for(area: Area, lacks: Sequence[Lack], done: str) -> Refusal:
    """`done` is what the span is not ready to be."""
    last = "`gridsettle lacks --dismiss ID --reason TEXT` lets an item pass, and --force all of them."
    return Refusal("\n".join([f"{area.name} is not ready to be {done}:", *lines_of(lacks), last]))


def lines_of(lacks: Sequence[Lack]) -> Iterator[str]:
    for lack in shortened(lacks):
        yield f"  {lack.text} [{lack.id}]"
        yield f"    {lack.advice}"


def shortened(lacks: Sequence[Lack]) -> Iterator[Lack]:
    """The first few of each kind, and one item for the rest."""
    totals, seen = Counter(lack.kind for lack in lacks), Counter[str]()
    for lack in lacks:
        seen[lack.kind] += 1
        if seen[lack.kind] <= _SHOWN_OF_A_KIND:
            yield lack
        elif seen[lack.kind] == _SHOWN_OF_A_KIND + 1:
            text = f"and {totals[lack.kind] - _SHOWN_OF_A_KIND:,} more of this kind"
            yield Lack.of(lack.kind, "", text, "`gridsettle lacks --json` lists them all.", lack.span)


def _span_of(dismissal: DismissedLack) -> Span:
    return Span(moment_of(dismissal.start), moment_of(dismissal.end))
