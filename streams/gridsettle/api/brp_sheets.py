"""A history from a BRP's own sheets and the operator's files, for `cost`, `compare` and `reconcile`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from gridsettle.api.absent_prices import with_prices
from gridsettle.api.inputs import AnyPath, Subject, refuse_overwriting
from gridsettle.api.notices import listener
from gridsettle.api.price_files import Priced, market_of
from gridsettle.history.history import History
from gridsettle.model import fields
from gridsettle.model.periods import Span, hull, utc_text
from gridsettle.model.refusal import Refusal, at_place, counted
from gridsettle.readers.brp_sheets.as_facts import as_inputs
from gridsettle.readers.brp_sheets.as_mapping import as_mapping
from gridsettle.readers.brp_sheets.columns import read_columns
from gridsettle.readers.brp_sheets.doubts import doubts
from gridsettle.readers.brp_sheets.finding import OF_THE_OPERATOR, Finder
from gridsettle.readers.brp_sheets.how_read import how_read
from gridsettle.readers.brp_sheets.parks import Park, parks_of
from gridsettle.readers.brp_sheets.roles import Roles
from gridsettle.readers.context import ignore
from gridsettle.readers.read_options import ReadOptions
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Market, Overrides
from gridsettle.rules.ruleset import validated

Headings: TypeAlias = str | Sequence[str]


@dataclass(frozen=True)
class Sheets:
    """`history` has the one area, over the span of the parks. `brp` is set where they are all one BRP's."""

    sources: Sources
    prices: Priced
    history: History
    parks: list[Park]
    how_read: list[str]
    brp: str | None = None

    def warn_of_gaps(self) -> None:
        for park in self.parks:
            for reason, starts in park.left_out.items():
                periods = f"{counted(len(starts), 'period')}, the first at {utc_text(int(starts[0]))}"
                listener().warn(f"{park.name}: left out, for {reason}: {periods}")

    def save_mapping(self, out: AnyPath | None) -> None:
        """Call it last, so that a refusal leaves nothing written."""
        if out is None:
            return
        path, option = Path(out), listener().option("save_mapping")
        if path.suffix.lower() != ".toml":
            raise Refusal(
                f"{option}: {path} does not end in .toml; a name such as park.mapping.toml serves in a folder too"
            )
        refuse_overwriting(path, self.sources.files, option)
        with at_place(option):
            text = as_mapping(self.parks, self.prices.area, self.brp)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def roles_of(
    sold: Headings, bought: Headings, produced: Headings, consumed: Headings, time: Headings, unit: str | None
) -> Roles:
    def listed(given: object) -> list[str]:
        if hasattr(given, "iloc"):
            raise Refusal("name a column by its heading, and give its frame among the paths")
        if isinstance(given, Iterable) and not isinstance(given, str):
            return list(map(str, given))
        return [] if given is None else [str(given)]

    unit = unit and validated(ReadOptions, {"unit": unit}, listener().option("unit")).unit
    return Roles(listed(sold), listed(bought), listed(produced), listed(consumed), listed(time), unit)


def refuse_without_columns(**given: object) -> None:
    for name in (name for name, value in given.items() if value):
        raise Refusal(f"{listener().option(name)} goes with --sold, --bought, --produced or --consumed")


def check_columns(subject: Subject, roles: Roles) -> None:
    """Whatever else is wrong with the files, a refusal that lists the sheet's columns helps most."""
    finder = Finder(roles, subject.read_options)
    found = Sources(subject.given, options=subject.read_options, fault=ignore, claimant=finder)
    if roles.named or {"meters", "schedules"}.isdisjoint(each.content.table for each in found.inputs):
        finder.check()


def read_sheets(
    subject: Subject,
    roles: Roles,
    area: str | None,
    overrides: Overrides,
    *,
    all_decimals: bool = False,
    one_brp: bool = False,
    brp: str | None = None,
    may_fetch: bool = False,
) -> Sheets:
    finder = Finder(roles, subject.read_options)
    try:
        sources = subject.sources(claimant=finder)
    except Refusal:
        check_columns(subject, roles)
        raise
    finder.check()
    if not finder.sheets:
        raise Refusal(f"no sheet has the column {roles.named[0][1]!r}; name yours beside the operator's files")
    for source in dict.fromkeys(
        each.source for each in sources.inputs if each.content.table not in OF_THE_OPERATOR
    ):
        sources.warn(f"{source}: has none of the named columns, so it is not counted")
    sources.inputs = [each for each in sources.inputs if each.content.table in OF_THE_OPERATOR]

    def covered(market: Market, name: str) -> list[Span]:
        columns = (each for sheet in finder.sheets for each in read_columns(sheet, market.area(name), roles.unit))
        return [each.span for each in columns if each.span]

    if may_fetch:
        subject = with_prices(subject, sources, area, overrides, covered)
    prices = market_of(sources, area, overrides, all_decimals=all_decimals)
    columns = [read_columns(sheet, prices.area, roles.unit) for sheet in finder.sheets]
    parks = parks_of(columns, prices.area.calendar)
    for doubt in doubts(parks):
        sources.warn(doubt)
    if one_brp:
        with at_place(listener().option("brp")):
            brp = fields.identifier(brp or (parks[0].name if len(parks) == 1 else "pooled"))
    sources.inputs[:0] = as_inputs(parks, prices.area, brp)
    history = subject.history(sources, prices.market)
    span = history.spans[prices.area.name].within(hull([park.span for park in parks]))
    if span.start >= span.end:
        raise Refusal(
            f"no row lies between --from and --to; the rows run from {hull([park.span for park in parks])}"
        )
    lines = [line for own in columns for line in how_read(own)]
    return Sheets(sources, prices, replace(history, spans={prices.area.name: span}), parks, lines, brp)
