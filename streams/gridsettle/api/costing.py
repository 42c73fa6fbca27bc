"""`gridsettle.cost`: what a BRP's imbalance cost."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridsettle.analysis.cost import records, tables
from gridsettle.analysis.cost.periods import Periods, total
from gridsettle.analysis.cost.settling import Settled, settle_parks
from gridsettle.api.absent_prices import with_prices
from gridsettle.api.brp_sheets import Headings, check_columns, read_sheets, refuse_without_columns, roles_of
from gridsettle.api.display import Answer, Block, Table
from gridsettle.api.frames import decimal_of, frame_of
from gridsettle.api.inputs import AnyPath, Moment, PathOrFrame, Read, Subject, overrides_of
from gridsettle.api.notices import as_warnings, listener
from gridsettle.api.price_files import PUBLISHED, Priced, market_of
from gridsettle.model.periods import Span, utc_text
from gridsettle.model.refusal import Refusal, printable
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Market
from gridsettle.writers.atomic_output import check_replaceable, folder_beside
from gridsettle.writers.results.csv_lines import small_table, text_cell, text_line

if TYPE_CHECKING:
    from pandas import DataFrame

FILES = ("report.html", "periods.csv", "park_periods.csv", "left_out.csv")


@dataclass(frozen=True, eq=False, repr=False)
class Cost(Answer):
    """cost = at_day_ahead - amount + fees, over the periods that count. Several parks are pooled.

    `amount` is positive when paid to the BRP. Without day-ahead prices, `at_day_ahead` and `cost` are None.
    """

    amount: Decimal
    fees: Decimal
    at_day_ahead: Decimal | None
    cost: Decimal | None
    pooling_saves: Decimal
    area: str
    currency: str
    _settled: Settled
    _how_read: list[str]
    _files: set[Path]

    @property
    def is_complete(self) -> bool:
        """Whether no period is left out."""
        return not self._settled.left_out

    @cached_property
    def periods(self) -> "DataFrame":
        rows = records.of_periods(self._settled, self._settled.pool)
        return frame_of(records.PERIOD_COLUMNS, rows, records.OF_A_PERIOD)

    @cached_property
    def months(self) -> "DataFrame":
        return frame_of(("month", "periods", *records.OF_SUMS), records.of_months(self._settled), records.OF_SUMS)

    @cached_property
    def parks(self) -> "DataFrame":
        """Each as if it were settled alone."""
        return frame_of(("park", "periods", *records.OF_SUMS), records.of_parks(self._settled), records.OF_SUMS)

    @cached_property
    def park_periods(self) -> "DataFrame":
        return frame_of(("park", *records.PERIOD_COLUMNS), self._park_periods(), records.OF_A_PERIOD)

    @cached_property
    def left_out(self) -> "DataFrame":
        """Each stretch of periods that does not count, and why."""
        return frame_of(records.LEFT_OUT_COLUMNS, records.of_left_out(self._settled))

    def to_dict(self) -> dict[str, Any]:
        settled, span = self._settled, tables.span_of(self._settled)
        return {
            "area": self.area,
            "currency": self.currency,
            "rules": settled.area.rule_names,
            "period_minutes": settled.area.calendar.minutes_at(span.end - 1),
            "start": utc_text(span.start),
            "end": utc_text(span.end),
            **records.of_sums(total(settled.pool), settled.has_day_ahead),
            "pooling_saves": str(self.pooling_saves),
            "how_read": [line.strip() for line in self._how_read],
            "notes": [tables.without_day_ahead(settled)] * (not settled.has_day_ahead),
            "left_out": records.of_left_out(settled),
            "parks": records.of_parks(settled),
            "months": records.of_months(settled),
            "dearest": list(records.of_periods(settled, records.dearest(settled))),
        }

    def write(self, out: AnyPath) -> None:
        """The report, the periods and what was left out, into a folder."""
        from gridsettle.analysis.cost.report import write_report

        folder, settled = Path(out), self._settled
        check_replaceable([folder / name for name in FILES], self._files)
        pooled = _lines(settled, settled.pool)
        parks = (
            f"{text_cell(name)},{line}"
            for name, periods in settled.parks.items()
            for line in (pooled if periods is settled.pool else _lines(settled, periods))
        )
        contents = (
            text_line(records.PERIOD_COLUMNS) + "".join(pooled).encode(),
            text_line(("park", *records.PERIOD_COLUMNS)) + "".join(parks).encode(),
            small_table(records.LEFT_OUT_COLUMNS, records.of_left_out(settled), ["park", "reason"]),
        )
        with folder_beside(folder) as aside:
            write_report(Path(aside) / FILES[0], settled, self._how_read)
            for name, content in zip(FILES[1:], contents, strict=True):
                (Path(aside) / name).write_bytes(content)
            folder.mkdir(parents=True, exist_ok=True)
            for name in FILES:
                (Path(aside) / name).replace(folder / name)

    def _park_periods(self) -> Iterator[records.Record]:
        for name, periods in self._settled.parks.items():
            yield from (row | {"park": name} for row in records.of_periods(self._settled, periods))

    def _blocks(self) -> Iterator[Block]:
        settled, several = self._settled, len(self._settled.parks) > 1
        yield from map(printable, self._how_read)
        yield f"Counted: {tables.counted_periods(settled)}."
        yield from _titled(tables.left_out(settled)) if settled.left_out else ["No period is left out."]
        figures = [(f"{label}, {unit}", f"{value:,}") for label, value, unit in tables.totals(settled)]
        yield from ("", Table(["All parks, pooled" if several else "In all", ""], figures))
        if not settled.has_day_ahead:
            yield f"\n{tables.without_day_ahead(settled)}"
        if several:
            yield from (*_titled(tables.parks(settled)), tables.pooling(settled))
        yield from (*_titled(tables.months(settled)), *_titled(tables.dearest(settled)))


def cost(
    *paths: PathOrFrame,
    sold: Headings = (),
    bought: Headings = (),
    produced: Headings = (),
    consumed: Headings = (),
    time: Headings = (),
    unit: str | None = None,
    area: str | None = None,
    rules: AnyPath | None = None,
    parameters: Mapping[str, object] | None = None,
    start: Moment = None,
    end: Moment = None,
    read: Read = None,
    save_mapping: AnyPath | None = None,
) -> Cost:
    """What a BRP's imbalance cost, from its own sheets and the operator's prices, as `gridsettle cost` says.

    `sold`, `bought`, `produced` and `consumed` each name a column, or a list of them. `time`, `unit` and `area`
    are needed only where the files do not tell. The published prices count, unless `rules` names a rule set.
    Given an `area` and no file of prices, it fetches them from the operator, and warns that it does.
    `save_mapping` is a file in which to keep all that, for use among the paths. The rest is as in `replay`.
    """
    with as_warnings():
        subject, overrides = Subject(paths, read, since=start, until=end), overrides_of(rules, parameters)
        if (roles := roles_of(sold, bought, produced, consumed, time, unit)).named:
            sheets = read_sheets(subject, roles, area, overrides, all_decimals=True, may_fetch=True)
            sources, prices, how_read = sheets.sources, sheets.prices, sheets.how_read
            settled = settle_parks(
                sheets.history, prices.area, {park.name: park.left_out for park in sheets.parks}
            )
            sheets.save_mapping(save_mapping)
        else:
            check_columns(subject, roles)
            refuse_without_columns(time=time, unit=unit, save_mapping=save_mapping)
            sources = subject.sources()
            given = {each.content.table for each in sources.inputs}
            if "readings" in given and "meters" not in given:
                raise Refusal(
                    "the readings would count for no BRP; add a table of meters, or [[meters]] to the mapping"
                )
            how_read = [
                f"{each.source}: {each.content.title}."
                for each in sources.inputs
                if each.content.table != "market_data"
            ]
            subject = with_prices(subject, sources, area, overrides, partial(_covered, sources))
            prices = market_of(sources, area, overrides, all_decimals=True)
            settled = settle_parks(subject.history(sources, prices.market), prices.area, None)
        for doubt in prices.doubts([prices.area]):
            listener().warn(doubt)
        if roles.produced and not settled.pool.has_price.all():
            listener().warn(
                "these rules settle production apart from trades, and what was sold is taken as its plan"
            )
        listener().unprinted(_gaps(settled))
    figures = records.of_sums(total(settled.pool), settled.has_day_ahead)
    return Cost(
        Decimal(figures["amount"]),
        Decimal(figures["fees"]),
        decimal_of(figures["at_day_ahead"]),
        decimal_of(figures["cost"]),
        tables.money(records.pooling_saves_cents(settled)),
        settled.area.name,
        settled.area.currency,
        settled,
        [*how_read, _how_priced(prices, settled)],
        sources.files,
    )


def _covered(sources: Sources, market: Market, area: str) -> list[Span]:
    from gridsettle.readers.as_messages import check_all

    return [span for table, span in check_all(sources, market).items() if table != "meters"]


def _lines(settled: Settled, periods: Periods) -> list[str]:
    rows = zip(*records.period_cells(settled, periods), strict=True)
    return [",".join([cell or "" for cell in row]) + "\n" for row in rows]


def _gaps(settled: Settled) -> Iterator[str]:
    if settled.left_out:
        yield f"{tables.left_out(settled, len(settled.left_out)).title}; the result's left_out says which, and why"
    if not settled.has_day_ahead:
        yield tables.without_day_ahead(settled)


def _how_priced(prices: Priced, settled: Settled) -> str:
    rules = settled.area.rule_names
    how = "as published" if rules == PUBLISHED else f"computed under {rules}"
    files = ", ".join(prices.files[:3]) + f" and {len(prices.files) - 3:,} more" * (len(prices.files) > 3)
    return f"{files or 'Activations'}: the prices of {settled.area.name} in {settled.area.currency}, {how}."


def _titled(titled: tables.Titled) -> list[Block]:
    rows = [[f"{cell:,}" if isinstance(cell, Decimal | int) else cell for cell in row] for row in titled.rows]
    return [f"\n{titled.title}", Table(titled.headings, rows, titled.labels)]
