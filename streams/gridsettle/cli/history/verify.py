import sys
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import click

from gridsettle.analysis.verification import Verdict, verify
from gridsettle.cli import inputs, options
from gridsettle.cli.printing import as_json, print_json, print_records
from gridsettle.cli.summary import INCOMPLETE
from gridsettle.model import fields
from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import Refusal, at_place, counted, quoted
from gridsettle.model.units import price_text
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Overrides, load_market
from gridsettle.writers.results.csv_lines import small_table

_SHOWN = 20
_COLUMNS = ("area", "start", "price", "computed", "official", "difference")


@click.command(epilog=options.example("verify downloads --out differences.csv"))
@inputs.paths
@options.overrides
@options.span
@click.option("--tolerance", default="0", metavar="PRICE", help="The largest difference per MWh that matches.")
@options.differences_out
@as_json
def command(
    paths: tuple[Path, ...],
    overrides: Overrides,
    since: str | None,
    until: str | None,
    tolerance: str,
    out: Path | None,
    as_json: bool,
) -> None:
    """Recompute published prices from the inputs in their files, and list the periods that differ.

    The kind of file decides the rule set, unless --rules or a market.toml does.
    Exits with 3 when a period differs or waits.
    """
    allowed, named = _tolerance(tolerance), inputs.named_sources(paths, "verify")
    if out and out.resolve() in named.files:
        raise Refusal(f"--out: {out} is one of the inputs")
    verdicts = []
    for sources, rule_set in _by_rule_set(named, overrides.rules):
        market = load_market(sources.market_files, Overrides(rule_set, overrides.parameters))
        history = inputs.history_of(sources, market, since=since, until=until)
        verdicts += [verify(history, market.areas[name], allowed) for name in history.spans]
    if not any(verdict.compared or verdict.waiting for verdict in verdicts):
        if outside := sum(verdict.outside for verdict in verdicts):
            raise Refusal(f"nothing to verify: the rule set's dates leave out all of {counted(outside, 'period')}")
        raise Refusal("nothing to verify: no period has a published_price_short or a published_price_long")
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(small_table(_COLUMNS, (row for each in verdicts for row in _differences(each)), ["area"]))
    if as_json:
        print_json({"tolerance": str(allowed), "areas": list(map(_document, verdicts))})
    else:
        for verdict in verdicts:
            _print(verdict, allowed)
    sys.exit(INCOMPLETE if any(verdict.differences or verdict.waiting for verdict in verdicts) else 0)


def _tolerance(text: str) -> Decimal:
    with at_place("--tolerance"):
        if (tolerance := fields.price(text)) < 0:
            raise ValueError(f"{quoted(text)} is negative")
    return tolerance


def _by_rule_set(sources: Sources, rules: str | None) -> list[tuple[Sources, str | None]]:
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


def _rule_names(verdict: Verdict) -> str:
    return ", ".join(dict.fromkeys(rule_set.name for _, rule_set in verdict.area.rule_sets))


def _document(verdict: Verdict) -> dict[str, object]:
    return {
        "area": verdict.area.name,
        "rules": _rule_names(verdict),
        "currency": verdict.area.currency,
        "matched": verdict.matched,
        "compared": verdict.compared,
        "within_a_cent": verdict.within_a_cent,
        "waiting": len(verdict.waiting),
        "outside": verdict.outside,
        "unpublished": verdict.unpublished,
        "differences": list(_differences(verdict)),
        "waiting_periods": [{"start": utc_text(each.start), "lacks": each.lacks} for each in verdict.waiting],
    }


def _print(verdict: Verdict, tolerance: Decimal) -> None:
    how = f"within {tolerance} {verdict.area.currency}/MWh" if tolerance else "exactly"
    click.echo(
        f"{verdict.area.name} under {_rule_names(verdict)}: {verdict.matched:,} of {verdict.compared:,} "
        f"compared periods match {how}, {verdict.within_a_cent:,} within a cent"
    )
    click.echo(
        f"  {len(verdict.waiting):,} waiting, {verdict.outside:,} outside the rule's dates, "
        f"{verdict.unpublished:,} without an official price"
    )
    first = {period.lacks: period.start for period in reversed(verdict.waiting)}
    for lacks, count in Counter(period.lacks for period in verdict.waiting).items():
        click.echo(f"  Waiting for {lacks}: {counted(count, 'period')}, the first at {utc_text(first[lacks])}")
    differences = list(_differences(verdict))
    print_records(differences[:_SHOWN], labels=3)
    if len(differences) > _SHOWN:
        click.echo(f"  and {len(differences) - _SHOWN:,} more; --json or --out FILE gives them all")
