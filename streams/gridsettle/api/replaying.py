"""`gridsettle.replay`: paths or pandas frames in, frames out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gridsettle.api.inputs import AnyPath, overrides_of
from gridsettle.api.notices import as_warnings, listener
from gridsettle.history.history import History
from gridsettle.model.facts import TABLES
from gridsettle.model.records import ACCOUNT, AS_TEXT, BALANCE, GRID_KINDS, KINDS, Kind, Unit, Waiting
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text
from gridsettle.readers.read_options import scoped
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Market, Overrides, load_market, market_from
from gridsettle.writers.results.totals import Totals


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The result files as frames. Energy, prices and money are exact Decimals; `start` is in UTC.

    The figures are complete only when `waiting` and `rejected` are empty. `grid_areas` and `suppliers` are empty
    where no meter names one.
    """

    prices: pd.DataFrame
    settlements: pd.DataFrame
    remunerations: pd.DataFrame
    account: pd.DataFrame
    waiting: pd.DataFrame
    rejected: pd.DataFrame
    grid_areas: pd.DataFrame = field(default_factory=pd.DataFrame)
    suppliers: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        shown = fields(self) if len(self.suppliers) else fields(self)[: -len(GRID_KINDS)]
        return f"<Results: {', '.join(f'{len(getattr(self, f.name)):,} {f.name}' for f in shown)}>"


def replay(
    *paths: AnyPath,
    meters: pd.DataFrame | AnyPath | None = None,
    readings: pd.DataFrame | AnyPath | None = None,
    schedules: pd.DataFrame | AnyPath | None = None,
    activations: pd.DataFrame | AnyPath | None = None,
    market_data: pd.DataFrame | AnyPath | None = None,
    market: Mapping[str, Any] | AnyPath | None = None,
    rules: AnyPath | None = None,
    parameters: Mapping[str, object] | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    read: Mapping[str, object] | None = None,
) -> Results:
    """Settle history, as `gridsettle replay` does. Writes no result file, and raises Refusal for bad input.

    `paths` are market folders and files. A table given by name adds to them, and has the columns of its file.
    `market` is a market file, or its contents as a dict; it takes the place of any among the paths.
    `rules` and `parameters` override the market's. `start` and `end` bound the span, `end` not included;
    they are local to each area unless they carry an offset. `read` has the keys and values of `--read`.
    A mapping file is one of the paths. What the command would warn of is a Python warning.
    """
    tables = dict(zip(TABLES, (meters, readings, schedules, activations, market_data), strict=True))
    files = [*paths, *(table for table in tables.values() if isinstance(table, str | PathLike))]
    frames = {name: table for name, table in tables.items() if not isinstance(table, str | PathLike | None)}
    if not all(isinstance(path, str | PathLike) for path in paths):
        raise Refusal("paths: each is one folder or file; give a frame by name, as in readings=frame")
    with as_warnings():
        tell = listener()
        sources = Sources(map(Path, files), frames, options=scoped(read or {}, "read"), warn=tell.warn)
        for note in sources.ignored:
            tell.not_read(note)
        for note in sources.unused_mappings:
            tell.warn(note)
        if not sources.size_bytes and not frames:
            raise Refusal("nothing to replay: give frames, input files, or a folder that holds some")
        history = History.load(
            sources, _market(market, sources, overrides_of(rules, parameters)), since=start, until=end
        )
    return _results(history)


def _market(given: Mapping[str, Any] | AnyPath | None, sources: Sources, overrides: Overrides) -> Market:
    if isinstance(given, Mapping):
        return market_from(dict(given), "market", Path(), overrides)
    return load_market(sources.market_files if given is None else [Path(given)], overrides)


def _results(history: History) -> Results:
    tables, totals = {kind: [kind.table([])] for kind in KINDS}, Totals()
    balances: list[int] = []
    waiting: list[Waiting] = []
    rejected: list[tuple[str, str]] = []
    for figures in history.all_figures(lambda place, reason: rejected.append((place, reason))):
        balances += totals.add(figures)
        waiting += figures.waiting
        for kind, table in figures.tables.items():
            tables[kind].append(table)
    frames = {kind.name: _frame(kind, pa.concat_tables(parts)) for kind, parts in tables.items()}
    frames[ACCOUNT.name][BALANCE.name] = np.array([Decimal(money_text(cents)) for cents in balances], object)
    periods = pd.DataFrame(waiting, columns=list(Waiting._fields))
    periods["start"] = _times(periods["start"].to_numpy(np.int64))
    return Results(**frames, waiting=periods, rejected=pd.DataFrame(rejected, columns=["place", "reason"]))


def _frame(kind: Kind, table: pa.Table) -> pd.DataFrame:
    return pd.DataFrame({column.name: _column(table[column.held_as], column.unit) for column in kind.columns})


def _column(values: pa.ChunkedArray, unit: Unit) -> Any:
    if unit in (Unit.TEXT, Unit.COUNT):
        return values.to_pandas()
    if unit is Unit.TIME:
        return _times(values.to_numpy())
    # Made from text, so that the caller's decimal context cannot round them; and once for each distinct value.
    encoded = values.combine_chunks().dictionary_encode(null_encoding="encode")
    distinct = [
        None if whole is None else Decimal(AS_TEXT[unit](whole)) for whole in encoded.dictionary.to_pylist()
    ]
    return np.array(distinct, object)[encoded.indices.to_numpy()]


def _times(moments: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(moments, unit="s", utc=True)).as_unit("ns")
