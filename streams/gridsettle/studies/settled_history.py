"""One area's history, settled once and held as frames, for the studies that look back."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd
import pyarrow as pa

from gridsettle.analysis.basis import Basis, all_inputs
from gridsettle.analysis.gaming_signals import PUSH_LONG, STAY_SHORT, Observed, margins, observed
from gridsettle.history.history import History
from gridsettle.model.records import PRICES, SETTLEMENTS, Waiting
from gridsettle.model.refusal import Refusal, counted, quoted, suggestion
from gridsettle.model.units import MICROS, WH_PER_MWH, money_text, mwh_text, rounded
from gridsettle.readers.sources import Sources
from gridsettle.rules.area import Area
from gridsettle.rules.market import Overrides, load_market
from gridsettle.rules.period import Lacking
from gridsettle.settle.activations import balancing_bids
from gridsettle.settle.figures import settle
from gridsettle.settle.prices import Tariff, remunerate
from gridsettle.studies import checks

FLOW = "interconnector_flow_mw"
HOW_TO_GIVE_A_REFERENCE = (
    "add the series day_ahead_price, or give one price for all periods with --reference-price"
)
_RECORDS = ["start", "brp", "portfolio", "imbalance_wh", "price_micros", "amount_cents"]
_RECORDS += ["production_wh", "consumption_wh", "missing_meters"]
_COLUMNS = {
    "start": "int64",
    "direction": "str",
    **dict.fromkeys(Tariff._fields, "int64"),
    **dict.fromkeys(["reference_micros", PUSH_LONG, STAY_SHORT], "Int64"),
    **dict.fromkeys(["system_mw", "regulating_price", "flow_mw"], "float64"),
    "is_parted": "bool",
}


@dataclass(frozen=True, eq=False, repr=False)
class Past:
    """Figures are in the engine's whole units. To users it is opaque.

    `periods` is by start, with the fields of a Tariff, the two signals' margins, `reference_micros`,
    `system_mw` (positive when long), the `regulating_price` of that side, `flow_mw`, and `is_parted`
    where a bottleneck splits the area's coupling. The system is the period's group.
    `records` are the settlements. `bought_back` has each party's down-regulation by period.
    `assumed` counts the periods whose reference is no day-ahead price.
    """

    area: Area
    periods: pd.DataFrame
    records: pd.DataFrame
    bought_back: pd.DataFrame
    waiting: int
    assumed: int

    def __repr__(self) -> str:
        return f"<History of {self.area.name}: {counted(len(self.periods), 'settled period')}>"

    def of_brp(self, brp: str | None) -> tuple[str, pd.DataFrame]:
        """The BRP's name, which a market of one can do without, and its records with their periods' columns."""
        known = set(self.records["brp"].unique())
        if brp is None and len(known) == 1:
            (brp,) = known
        if brp is None or brp not in known:
            cause = "name one of its BRPs" if brp is None else f"{quoted(brp)} is none of its BRPs"
            raise Refusal(f"--brp: for {self.area.name}, {cause}; {suggestion(brp or '', known)}")
        return brp, self.records[self.records["brp"] == brp].join(self.periods, on="start")

    def heading(self, periods: int) -> dict[str, Any]:
        """The figures that every study of a history starts with."""
        area = self.area
        return {"area": area.name, "currency": area.currency, "periods": periods, "waiting_periods": self.waiting}

    def notes_on(self, records: pd.DataFrame) -> list[str]:
        notes = []
        if incomplete := int((records["missing_meters"] > 0).sum()):
            notes.append(
                f"Missing readings count as 0, and look like imbalance, in {counted(incomplete, 'record')}."
            )
        if self.assumed:
            notes.append(
                f"In {counted(self.assumed, 'period')} the reference price stands in for a day-ahead price. "
                "Every cost and gain there depends on it."
            )
        if 0 < (lacking := self.periods["reference_micros"].isna().sum()) < len(self.periods):
            notes.append(f"Whatever needs a day-ahead price leaves out {counted(lacking, 'period')} with none.")
        return notes


def read_history(
    *paths: str | PathLike[str],
    area: str | None = None,
    rules: str | PathLike[str] | None = None,
    parameters: Mapping[str, object] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    reference_price: float | None = None,
) -> Past:
    """Settle one area of market folders and files, for any number of studies. The rest is as in `replay`.

    `reference_price` stands in for the day-ahead price where there is none. It changes no imbalance price.
    """
    notes: list[str] = []
    sources = Sources(map(Path, paths), warn=notes.append)
    for note in sources.ignored:
        warn(f"not read: {note}", stacklevel=2)
    if not sources.size_bytes:
        raise Refusal("nothing to study: give input files, or a folder that holds some")
    market = load_market(sources.market_files, Overrides(None if rules is None else str(rules), parameters or {}))
    history = History.load(sources, market, since=start, until=end)
    for note in notes:
        warn(note, stacklevel=2)
    return past_of(history, area, reference_price)


def as_past(history: Past | str | PathLike[str]) -> Past:
    if isinstance(history, Past):
        return history
    if not isinstance(history, str | PathLike):
        raise Refusal(
            f"history: is a {type(history).__name__}; give a market folder, or what read_history returns"
        )
    return read_history(history)


def past_of(basis: Basis, area_name: str | None, reference_price: float | None) -> Past:
    area = basis.market.chosen(area_name)
    given = None if reference_price is None else Fraction(str(checks.number("reference_price", reference_price)))
    periods, records, bought_back = [], [], []
    waiting: list[Waiting] = []
    assumed, has_activations = 0, False
    for part, inputs in all_inputs(basis, area):
        figures = settle(area, part, inputs)
        waiting += figures.waiting
        has_activations |= bool(inputs.activations) or any(each.activations for each in inputs.neighbours)
        records.append(figures.tables[SETTLEMENTS].select(_RECORDS))
        settled = set(figures.tables[PRICES]["start"].to_pylist())
        for seen in observed(area, part, inputs.activations, inputs.market, inputs.neighbours):
            if seen.start in settled:
                periods.append(_period(area, seen, given))
                bought_back += _bought_back(seen)
                assumed += given is not None and seen.priced.day_ahead_micros is None
    if not periods:
        why = f": {len(waiting):,} wait, the first since there is {waiting[0].detail}" if waiting else ""
        raise Refusal(f"{area.name} has no settled period to study{why}")
    # Held as objects first, or a column with a gap would pass through floats.
    frame = pd.DataFrame(periods, columns=list(_COLUMNS), dtype=object).astype(_COLUMNS)
    if has_activations:
        # Only where activations are reported does a period with none mean a system in balance.
        frame.loc[frame["system_mw"].isna() & (frame["direction"] == "balanced"), "system_mw"] = 0
    down = pd.DataFrame(bought_back, columns=["start", "brp", "down_wh", "paid_cents"])
    down = down.astype({"start": np.int64, "brp": str, "down_wh": np.int64, "paid_cents": np.int64})
    return Past(area, frame.set_index("start"), pa.concat_tables(records).to_pandas(), down, len(waiting), assumed)


def exact_sum(values: Any) -> int:
    """numpy's own would wrap round in silence."""
    return sum(map(int, values.tolist()))


def money(cents: int) -> Decimal:
    return Decimal(money_text(cents))


def energy(wh: int) -> Decimal:
    return Decimal(mwh_text(wh))


def _period(area: Area, seen: Observed, given: Fraction | None) -> tuple[Any, ...]:
    priced, period, found = seen.priced, seen.period, margins(seen, given)
    reference = priced.day_ahead_micros
    if reference is None and given is not None:
        reference = rounded(given * MICROS)
    system_mw = seen.series("system_imbalance_mw")
    if system_mw is None and seen.bids:
        long_wh = sum(bid.wh if bid.direction == "down" else -bid.wh for bid in seen.bids)
        system_mw = Fraction(long_wh * 3600, WH_PER_MWH * area.calendar.seconds_at(seen.start))
    try:
        regulating = (period.down if system_mw > 0 else period.up).value if system_mw else None
    except Lacking:
        regulating = None
    exact = reference, found.get(PUSH_LONG), found.get(STAY_SHORT)
    system = system_mw, regulating, seen.series(FLOW), seen.is_parted
    return seen.start, priced.direction, *priced.tariff, *exact, *system


def _bought_back(seen: Observed) -> list[tuple[int, str, int, int]]:
    """The party is the BRP that an activation names, or else its provider."""
    down = [part._replace(bsp=part.brp or part.bsp) for part in seen.activations if part.direction == "down"]
    theirs = [bid for bid in seen.bids if bid.area]
    owed = remunerate([*balancing_bids(down), *theirs], seen.priced.terms.parameters["remuneration"])
    return [(seen.start, party, each.down_wh, -each.amount_cents) for party, each in owed.items()]
