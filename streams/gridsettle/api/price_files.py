"""What the operator's files say of the market: the area, its currency, and the length of its periods."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridsettle.analysis.cost.settling import ONLY_PRICES
from gridsettle.model.calendar import Calendar
from gridsettle.model.fields import OFFICIAL_SHORT
from gridsettle.model.limits import PRICE_DECIMALS
from gridsettle.model.periods import HOUR, MINUTE, PERIOD_MINUTES, Span
from gridsettle.model.refusal import Refusal, Remedy, Undecided, quoted, suggestion
from gridsettle.model.values import Values
from gridsettle.readers.checks.batch import MarketDataBatch, check
from gridsettle.readers.checks.cells import Cells
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.dialects.renaming import as_wanted, only_rows
from gridsettle.readers.read_options import NO_OPTIONS
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sources import Input, Sources
from gridsettle.rules.area import Area
from gridsettle.rules.known_areas import DAY_AHEAD_ZONES
from gridsettle.rules.market import Market, Overrides, load_market

PUBLISHED = "published"
_AREAS_OFFERED = 5

# By the position of their input, each with the bytes read so far.
Sheets = dict[int, list[tuple[Sheet, int]]]


class Priced(NamedTuple):
    """`files` are those that hold market data of the area."""

    market: Market
    area: Area
    files: list[str]
    has_only_prices: bool

    def doubts(self, under: Iterable[Area]) -> Iterator[str]:
        """Of settling the area under these rules."""
        computed = [
            rules.name for area in under for _, rules in area.rule_sets if rules.about.formula != PUBLISHED
        ]
        if computed and self.has_only_prices:
            yield (
                f"no file has activations, regulating prices or the system's direction, so every period counts as "
                f"balanced under {' and '.join(dict.fromkeys(computed))}, and its cost says little"
            )


def market_of(sources: Sources, name: str | None, overrides: Overrides, *, all_decimals: bool = False) -> Priced:
    """With no rule set named, the published prices count, with all their decimals; failing those, the market file;
    failing that, the rule set of the operator whose inputs they are.

    The market data is read here, and stays in `sources` for the one area alone.
    """
    read = {n: list(each.sheets()) for n, each in enumerate(sources.inputs) if each.content.table == "market_data"}
    read = _with_day_ahead_of_zone(read)
    sheets = [sheet for own in read.values() for sheet, _ in own]
    official = list(filter(None, (_where(sheet, "series", OFFICIAL_SHORT) for sheet in sheets)))
    operators = {each.content.rules for each in sources.inputs if each.content.rules}
    is_unpriced = not overrides.rules and not official and not sources.market_files
    if is_unpriced and len(operators) == 1:
        overrides = Overrides(operators.pop(), overrides.parameters)
    elif is_unpriced:
        raise Refusal(
            "no file holds published imbalance prices; add the operator's download, or name a rule set with "
            "--rules. `gridsettle fetch` gets the download, as does `cost` with --area. "
            "For prices in a table of your own, `gridsettle check` drafts a mapping"
        )
    if (not overrides.rules and official) or (all_decimals and overrides.rules == PUBLISHED):
        overrides = Overrides(PUBLISHED, {"price_decimals": PRICE_DECIMALS, **overrides.parameters})
    market = load_market(sources.market_files, overrides)
    activations = (
        sheet for each in sources.inputs if each.content.table == "activations" for sheet, _ in each.sheets()
    )
    priced = official if overrides.rules == PUBLISHED and official else sheets or list(activations)
    areas = [] if market.is_open else list(market.areas)
    name = _chosen(name, areas or sorted({area for sheet in priced for area in _texts(sheet, "area")}))
    files, series = [], set[str]()
    for position, own in read.items():
        kept = [(rows, size) for sheet, size in own if (rows := _where(sheet, "area", name))]
        series.update(each for rows, _ in kept if series <= ONLY_PRICES for each in _texts(rows, "series"))
        sources.inputs[position] = holding(sources.inputs[position], kept)
        files += [sources.inputs[position].source] * bool(kept)
    sources.inputs = [each for n, each in enumerate(sources.inputs) if each.source in files or not read.get(n)]
    if market.is_open:
        own_prices = [rows for sheet in official if (rows := _where(sheet, "area", name))]
        market.areas[name] = _as_published(market.area(name), own_prices, sources)
    has_bids = any(each.content.table == "activations" for each in sources.inputs)
    return Priced(market, market.areas[name], list(dict.fromkeys(files)), series <= ONLY_PRICES and not has_bids)


def _with_day_ahead_of_zone(read: Sheets) -> Sheets:
    """A zone that has nothing but day-ahead prices lends them to its one country that has all but those."""
    sheets = [sheet for own in read.values() for sheet, _ in own]

    def series(area: str) -> set[str]:
        own = filter(None, (_where(sheet, "area", area) for sheet in sheets))
        return {name for rows in own for name in _texts(rows, "series")}

    for country, zone in DAY_AHEAD_ZONES.items():
        if series(zone) == {"day_ahead_price"} and (own := series(country)) and "day_ahead_price" not in own:
            renaming = NO_OPTIONS.model_copy(update={"rename": {zone: country}})
            return {n: [(as_wanted(sheet, renaming), size) for sheet, size in each] for n, each in read.items()}
    return read


def _chosen(name: str | None, areas: list[str]) -> str:
    if not areas:
        raise Refusal("no file holds prices or activations; add the operator's download")
    if name is None and len(areas) > 1:
        remedies = [Remedy(f"For {area}", [("area", area)]) for area in areas[:_AREAS_OFFERED]]
        raise Undecided(f"the files are of the areas {', '.join(areas)}; name yours.", remedies)
    found = [area for area in areas if name in (None, area)] or [
        a for a in areas if a.lower() == str(name).lower()
    ]
    if not found:
        raise Refusal(f"--area: the files have no prices for {quoted(name)}; {suggestion(str(name), areas)}")
    return found[0]


def _as_published(area: Area, prices: list[Sheet], sources: Sources) -> Area:
    """A country's own rule set keeps its period and its currency."""
    rules = area.rule_sets[0][1]
    currencies = {currency for sheet in prices for currency in _texts(sheet, "currency")}
    if len(currencies) == 1 and rules.leaves_open("currency"):
        area = replace(area, currency=currencies.pop())
    lengths = sorted({minutes for sheet in prices for minutes in _minutes(sheet, area)} & set(PERIOD_MINUTES))
    if not lengths or not rules.leaves_open("period_minutes"):
        return area
    if len(lengths) > 1:
        if calendar := _shortening(prices, area):
            return area.with_calendar(calendar)
        sources.warn(
            f"the prices of {area.name} hold for {' or '.join(map(str, lengths))} minutes, and every "
            f"{lengths[0]} are settled apart. Where a longer period has two prices, give its file alone, so that "
            "it is netted as one"
        )
    return area.with_calendar(Calendar.of(lengths[0]))


def _shortening(prices: list[Sheet], area: Area) -> Calendar | None:
    """That of prices whose periods get shorter at a whole hour, and stay so."""
    rows = Values.joined([_values(sheet, area) for sheet in prices])
    minutes = sorted((np.unique(rows.seconds) // MINUTE).tolist(), reverse=True)
    own = [rows.take(rows.seconds == length * MINUTE) for length in minutes]
    spans = [Span(int(each.start.min()), int((each.start + each.seconds).max())) for each in own]
    if len(minutes) < 2 or not set(minutes) <= set(PERIOD_MINUTES):
        return None
    if any(longer.end > shorter.start // HOUR * HOUR for longer, shorter in pairwise(spans)):
        return None
    return Calendar.of(minutes[0], *((span.end, each) for span, each in zip(spans, minutes[1:], strict=False)))


def _values(prices: Sheet, area: Area) -> Values:
    batch = check(prices, MarketClocks(Market([area])))
    assert isinstance(batch, MarketDataBatch)
    return batch.values


def _minutes(prices: Sheet, area: Area) -> list[int]:
    """As they are stated, or else as far as the rows lie apart."""
    names = prices.cells.column_names
    if "minutes" in names and not prices.cells["minutes"].null_count:
        return list(Cells(prices).read("minutes", 0).values)
    values = _values(prices, area)
    if {"start", "end"} <= set(names):
        return list((np.unique(values.seconds) // MINUTE).tolist())
    starts = np.unique(values.start)
    return [int(np.gcd.reduce(np.diff(starts))) // MINUTE] if len(starts) > 2 else []


def _texts(sheet: Sheet, column: str) -> Iterator[str]:
    return filter(None, Cells(sheet).read(column, "").values)


def _where(sheet: Sheet, column: str, value: str) -> Sheet | None:
    """A row whose cell is bad stays, to be refused in its place."""
    cells = Cells(sheet).read(column, "")
    if value not in cells.values:
        return None
    return sheet if len(cells.values) == 1 else only_rows(sheet, cells.where(lambda cell: cell in (value, "")))


def holding(given: Input, sheets: list[tuple[Sheet, int]]) -> Input:
    return given._replace(content=given.content._replace(sheets=lambda: iter(sheets)), options=NO_OPTIONS)
