"""`gridsettle.verify`: published prices beside those that their inputs give."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridsettle.analysis import verification
from gridsettle.analysis.verification import Verdict
from gridsettle.api.absent_prices import with_prices
from gridsettle.api.display import Answer, Block, records_table
from gridsettle.api.frames import frame_of
from gridsettle.api.inputs import AnyPath, Moment, PathOrFrame, Read, Subject, overrides_of, write_file
from gridsettle.api.notices import as_warnings, listener
from gridsettle.model import fields
from gridsettle.model.periods import Span, utc_text
from gridsettle.model.refusal import Refusal, at_place, counted, quoted
from gridsettle.model.units import price_text
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Market, load_market
from gridsettle.rules.serving import as_served
from gridsettle.writers.results.csv_lines import small_table

if TYPE_CHECKING:
    from pandas import DataFrame

_SHOWN = 20
_COLUMNS = ("area", "start", "price", "computed", "official", "difference")


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Answer):
    """`agrees` if every official price was computed, and matched."""

    _verdicts: list[Verdict]
    _tolerance: Decimal
    _files: set[Path]

    @property
    def agrees(self) -> bool:
        return not any(verdict.differences or verdict.waiting for verdict in self._verdicts)

    @cached_property
    def areas(self) -> "DataFrame":
        """How many periods of each area match, wait, and so on."""
        counts = list(map(_counts, self._verdicts))
        return frame_of(list(counts[0]), counts)

    @cached_property
    def differences(self) -> "DataFrame":
        return frame_of(_COLUMNS, self._all_differences(), _COLUMNS[3:])

    @cached_property
    def waiting(self) -> "DataFrame":
        rows = (row | {"area": each.area.name} for each in self._verdicts for row in _waiting(each))
        return frame_of(("area", "start", "lacks"), rows)

    def to_dict(self) -> dict[str, Any]:
        areas = [
            _counts(each) | {"differences": list(_differences(each)), "waiting_periods": _waiting(each)}
            for each in self._verdicts
        ]
        return {"tolerance": str(self._tolerance), "areas": areas}

    def write(self, out: AnyPath) -> None:
        """Every difference, as one CSV file."""
        write_file(Path(out), small_table(_COLUMNS, self._all_differences(), ["area"]), self._files)

    def _all_differences(self) -> Iterator[dict[str, str]]:
        return (row for each in self._verdicts for row in _differences(each))

    def _blocks(self) -> Iterator[Block]:
        return (block for verdict in self._verdicts for block in _blocks(verdict, self._tolerance))


def verify(
    *paths: PathOrFrame,
    area: str | None = None,
    rules: AnyPath | None = None,
    parameters: Mapping[str, object] | None = None,
    start: Moment = None,
    end: Moment = None,
    tolerance: Decimal | int | str = 0,
    read: Read = None,
) -> Verification:
    """Recompute published prices from the inputs in their files, as `gridsettle verify` does.

    The kind of file decides the rule set, unless `rules` or a market file does. `tolerance` is the largest
    difference per MWh that matches. Given an `area`, a `start` and no file of prices, it fetches them from the
    operator, and warns that it does. The other arguments are as in `replay`.
    """
    with as_warnings():
        subject, verdicts, unserved = Subject(paths, read, since=start, until=end), [], []
        allowed, named = _tolerance(tolerance), subject.sources("verify") if paths or not area else Sources([])
        overrides = overrides_of(rules, parameters)
        subject = with_prices(subject, named, area, overrides, partial(_asked, subject), verifies=True)
        for sources, rule_set in _by_rule_set(named, rules):
            if not paths and not rule_set:
                raise Refusal(f"no built-in rule set computes the prices of {area} from what its source gives")
            market = load_market(sources.market_files, overrides_of(rule_set, parameters))
            history = subject.history(sources, market)
            names = (name for name in history.spans if not area or name.lower() == area.strip().lower())
            for own in [market.areas[name] for name in names]:
                by_file = rule_set and not rules
                if served := as_served(own, history.priced_span(own), overrides.parameters) if by_file else own:
                    verdicts.append(verification.verify(history, served, allowed))
                else:
                    unserved.append(own.name)
                    listener().warn(f"{own.name} is left out, since {rule_set} does not describe its prices")
    if unserved and not verdicts:
        raise Refusal(
            f"no built-in rule set computes the prices of {' or '.join(unserved)}; name one with --rules"
        )
    if area and not verdicts:
        raise Refusal(f"--area: the files have no prices for {quoted(area)}")
    if not any(verdict.compared or verdict.waiting for verdict in verdicts):
        if outside := sum(verdict.outside for verdict in verdicts):
            raise Refusal(f"nothing to verify: the rule set's dates leave out all of {counted(outside, 'period')}")
        raise Refusal("nothing to verify: no period has a published_price_short or a published_price_long")
    return Verification(verdicts, allowed, named.files)


def _asked(subject: Subject, market: Market, area: str) -> list[Span]:
    if subject.since is None:
        raise Refusal("--from: give the first date or time of the prices to fetch")
    return [Span()]


def _tolerance(given: object) -> Decimal:
    with at_place(listener().option("tolerance")):
        if (tolerance := fields.price(given)) < 0:
            raise ValueError(f"{quoted(given)} is negative")
    return tolerance


def _by_rule_set(sources: Sources, rules: AnyPath | None) -> list[tuple[Sources, AnyPath | None]]:
    known = sorted({each.content.rules for each in sources.inputs if each.content.rules})
    if rules or sources.market_files or not known:
        return [(sources, rules)]
    if len(known) == 1:
        return [(sources, known[0])]
    if others := [each.source for each in sources.inputs if not each.content.rules]:
        raise Refusal(f"{others[0]}: could go with {' or '.join(known)}; verify one operator's files at a time")
    return [(sources.published_for(name), name) for name in known]


def _differences(verdict: Verdict) -> Iterator[dict[str, str]]:
    for start, price, computed, official in verdict.differences:
        figures = map(price_text, (computed, official, computed - official))
        yield dict(zip(_COLUMNS, (verdict.area.name, utc_text(start), price, *figures), strict=True))


def _counts(verdict: Verdict) -> dict[str, object]:
    return {
        "area": verdict.area.name,
        "rules": verdict.area.rule_names,
        "currency": verdict.area.currency,
        "matched": verdict.matched,
        "compared": verdict.compared,
        "within_a_cent": verdict.within_a_cent,
        "waiting": len(verdict.waiting),
        "outside": verdict.outside,
        "unpublished": verdict.unpublished,
    }


def _waiting(verdict: Verdict) -> list[dict[str, str]]:
    return [{"start": utc_text(each.start), "lacks": each.lacks} for each in verdict.waiting]


def _blocks(verdict: Verdict, tolerance: Decimal) -> Iterator[Block]:
    how = f"within {tolerance} {verdict.area.currency}/MWh" if tolerance else "exactly"
    yield (
        f"{verdict.area.name} under {verdict.area.rule_names}: {verdict.matched:,} of {verdict.compared:,} "
        f"compared periods match {how}, {verdict.within_a_cent:,} within a cent"
    )
    yield (
        f"  {len(verdict.waiting):,} waiting, {verdict.outside:,} outside the rule's dates, "
        f"{verdict.unpublished:,} without an official price"
    )
    first = {period.lacks: period for period in reversed(verdict.waiting)}
    for lacks, count in Counter(period.lacks for period in verdict.waiting).items():
        yield f"  Waiting for {lacks}: {counted(count, 'period')}, the first at {utc_text(first[lacks].start)}"
        yield f"    {first[lacks].detail}"
    differences = list(_differences(verdict))
    yield from records_table(differences[:_SHOWN], labels=3)
    if len(differences) > _SHOWN:
        yield f"  and {len(differences) - _SHOWN:,} more; --json or --out FILE gives them all"
