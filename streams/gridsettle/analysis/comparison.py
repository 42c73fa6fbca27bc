"""One history under several designs: each BRP's cost against day-ahead, and the operator's residue."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.analysis.basis import Basis, all_inputs
from gridsettle.model.periods import Span, hull
from gridsettle.model.records import ACCOUNT, PRICES, SETTLEMENTS, Figures, rows_of
from gridsettle.model.units import money_text, mwh_text
from gridsettle.rules.area import Area
from gridsettle.settle.amounts import cents_of
from gridsettle.settle.figures import settle

# Arrow's sums and products of 64-bit integers would wrap round in silence.
_WIDE = pa.decimal256(19, 0)
_FLOWS = {"imbalance_income": 1, "activation_cost": -1, "fee_income": 1, "capacity_cost": -1}


@dataclass
class Totals:
    """Exact sums of settled periods: the account's flows, and by BRP the columns of its records.

    `worth` is imbalance times the day-ahead price, unrounded; `deviation_wh` and `turnover_cents` sum magnitudes.
    """

    periods: int = 0
    flows: Counter[str] = field(default_factory=Counter)
    brps: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))

    def add(self, figures: Figures) -> None:
        prices, records = figures.tables[PRICES], figures.tables[SETTLEMENTS]
        self.periods += len(prices)
        self.flows.update({name: sum(figures.tables[ACCOUNT][f"{name}_cents"].to_pylist()) for name in _FLOWS})
        period = pc.index_in(records["start"], prices["start"].combine_chunks())
        day_ahead = prices["day_ahead_price_micros"].fill_null(0).take(period)
        names = ("imbalance_wh", "amount_cents", "fees_cents", "production_wh", "consumption_wh")
        columns = {name: records[name].cast(_WIDE) for name in names}
        columns["deviation_wh"] = pc.abs(columns["imbalance_wh"])
        columns["turnover_cents"] = pc.abs(columns["amount_cents"])
        columns["worth"] = pc.multiply(columns["imbalance_wh"], day_ahead.cast(_WIDE))
        sums = pa.table({"brp": records["brp"]} | columns).group_by("brp").aggregate([(c, "sum") for c in columns])
        for row in sums.to_pylist():
            self.brps[row["brp"]].update({name: int(row[f"{name}_sum"]) for name in columns})

    def of_all(self, column: str) -> int:
        return sum(sums[column] for sums in self.brps.values())

    @property
    def residue_cents(self) -> int:
        return sum(sign * self.flows[name] for name, sign in _FLOWS.items())


@dataclass
class Comparison:
    """`lacking` counts the periods that wait, by design and missing input; `waiting` counts each once."""

    area: Area
    designs: dict[str, Totals]
    has_day_ahead: bool
    waiting: int = 0
    lacking: Counter[tuple[str, str]] = field(default_factory=Counter)
    parts: list[Span] = field(default_factory=list)

    @property
    def minutes(self) -> list[int]:
        """The lengths that its periods have, in order of time."""
        return self.area.calendar.minutes_in(hull(self.parts or [Span()]))

    @property
    def first(self) -> Totals:
        return next(iter(self.designs.values()))

    def add(self, settled: Mapping[str, Figures]) -> None:
        left_out: set[int] = set()
        for design, figures in settled.items():
            prices = rows_of(figures.tables[PRICES].select(["start", "day_ahead_price_micros"]))
            lacks = {start: "day_ahead_price" for start, price in prices if price is None and self.has_day_ahead}
            lacks |= {waiting.start: waiting.lacks for waiting in figures.waiting}
            self.lacking.update((design, name) for name in lacks.values())
            left_out.update(lacks)
        self.waiting += len(left_out)
        for design, figures in settled.items():
            self.designs[design].add(without(figures, left_out))

    def brp_records(self) -> list[dict[str, str | None]]:
        return [self._brp_record(brp, design) for brp in self._brps() for design in self.designs]

    def design_records(self) -> list[dict[str, object]]:
        records: list[dict[str, object]] = []
        for design, totals in self.designs.items():
            gains = [self._gain_cents(brp, design) for brp in self._brps()]
            money = {
                **{name: totals.flows[name] for name in _FLOWS},
                "residue": totals.residue_cents,
                "operator_gain": totals.residue_cents - self.first.residue_cents,
            }
            sides = {"winners": sum(gain > 0 for gain in gains), "losers": sum(gain < 0 for gain in gains)}
            cost = self._if_known(sum(map(_cost_cents, totals.brps.values())))
            records.append(
                {"rules": design, "cost": cost, **{name: money_text(c) for name, c in money.items()}, **sides}
            )
        return records

    def _if_known(self, cents: int) -> str | None:
        return money_text(cents) if self.has_day_ahead else None

    def _brps(self) -> list[str]:
        return sorted({brp for totals in self.designs.values() for brp in totals.brps})

    def _gain_cents(self, brp: str, design: str) -> int:
        return _cost_cents(self.first.brps[brp]) - _cost_cents(self.designs[design].brps[brp])

    def _brp_record(self, brp: str, design: str) -> dict[str, str | None]:
        sums = self.designs[design].brps[brp]
        return {
            "brp": brp,
            "rules": design,
            "imbalance_mwh": mwh_text(sums["imbalance_wh"]),
            "at_day_ahead": self._if_known(cents_of(sums["worth"])),
            "amount": money_text(sums["amount_cents"]),
            "fees": money_text(sums["fees_cents"]),
            "cost": self._if_known(_cost_cents(sums)),
            "gain": money_text(self._gain_cents(brp, design)),
        }


def compare(basis: Basis, area: Area, designs: Mapping[str, Area]) -> Comparison:
    """Each design is the area under other rules. A period counts if all price it and it has a day-ahead price.

    Where none has one, costs are unknown, but amounts, gains and residues are still compared.
    """
    full, blind = (Comparison(area, {name: Totals() for name in designs}, known) for known in (True, False))
    for part, inputs in all_inputs(basis, area):
        settled = {design: settle(under, part, inputs) for design, under in designs.items()}
        full.add(settled)
        if starts := settled[next(iter(designs))].tables[PRICES]["start"].to_pylist():
            full.parts = blind.parts = [*full.parts, Span(starts[0], starts[-1] + 1)]
        if not full.first.periods:
            blind.add(settled)
    return full if full.first.periods else blind


def without(figures: Figures, starts: set[int]) -> Figures:
    if not starts:
        return figures
    kept = ~pc.field("start").isin(sorted(starts))
    return Figures({kind: table.filter(kept) for kind, table in figures.tables.items()}, figures.waiting)


def _cost_cents(sums: Counter[str]) -> int:
    return cents_of(sums["worth"]) - sums["amount_cents"] + sums["fees_cents"]
