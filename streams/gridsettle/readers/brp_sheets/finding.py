"""Which of the files are a BRP's sheets, and which of their columns were named."""

import glob
import re
from collections.abc import Sequence, Set
from contextlib import suppress
from difflib import get_close_matches
from typing import NamedTuple
from unicodedata import normalize

from gridsettle.model.refusal import Refusal, Remedy, Undecided, quoted
from gridsettle.readers.brp_sheets.roles import Roles, offered
from gridsettle.readers.columns import column_name
from gridsettle.readers.context import Context
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.read_options import Scoped, is_named
from gridsettle.readers.recognition import table_contents
from gridsettle.readers.tables.mapping import Mappings
from gridsettle.readers.tables.unknown_columns import columns_of, listed

OF_THE_OPERATOR = ("market_data", "activations")


class BrpSheet(NamedTuple):
    """`roles`, `series` and `times` are by the grid's names of the columns.

    Columns of several sheets continue each other where their `series` is the same.
    """

    grid: Grid
    context: Context
    roles: dict[str, str]
    series: dict[str, str]
    times: list[str]

    def advice(self, option: str) -> tuple[str, str]:
        """For a remedy: an option of --read, for this sheet alone."""
        return "read", f"{glob.escape(self.grid.name).replace('=', '?')}:{option}"


class Finder:
    """For `Sources`. It keeps each table that has one of the named columns."""

    def __init__(self, roles: Roles, options: Sequence[Scoped]) -> None:
        self.roles, self._options = roles, options
        self.sheets: list[BrpSheet] = []
        self._own: list[Grid] = []  # whatever is not the operator's
        self._found: set[str] = set()

    @property
    def headings(self) -> Set[str]:
        return {column_name(heading) for heading in (*(each for _, each in self.roles.named), *self.roles.time)}

    def contents(self, grid: Grid, context: Context, mappings: Mappings) -> list[Content]:
        context = self._with_own_stamps(grid, context)
        prices = []
        with suppress(Refusal):
            prices = [each for each in table_contents(grid, context, mappings) if each.table in OF_THE_OPERATOR]
        # A mapping may take prices from the sheet itself.
        if prices and not mappings.recognise(grid, context):
            return prices
        roles: dict[str, str] = {}
        series: dict[str, str] = {}
        for role, heading in self.roles.named:
            if (name := _column(grid, heading)) is not None:
                if roles.get(name, role) != role:
                    raise Refusal(f"{quoted(heading)} is named twice, as {roles[name]} and as {role}")
                # A heading that is named again is a series in each sheet that has it.
                roles[name], series[name] = role, f"{heading} in {grid.source}" if name in roles else heading
                self._found.add(heading)
        if roles or not prices:
            self._own.append(grid)
        if not roles:
            return table_contents(grid, context, mappings)
        times = {heading: name for heading in self.roles.time if (name := _column(grid, heading)) is not None}
        self._found.update(times)
        self.sheets.append(BrpSheet(grid, context, roles, series, list(times.values())))
        return prices

    def _with_own_stamps(self, grid: Grid, context: Context) -> Context:
        """A `stamps=end` that names no file is meant for the sheets, and must not move the prices."""
        scopes = {
            each.files
            for each in self._options
            if each.options.stamps == "end" and is_named(grid.name, each.files)
        }
        if scopes != {"*"} or any(_column(grid, heading) for _, heading in self.roles.named):
            return context
        return context._replace(options=context.options.model_copy(update={"stamps": "start"}))

    def check(self) -> None:
        """Raises Undecided where a table that might be the sheet lacks a named column, or none was named."""
        named = [*self.roles.named, *(("time", heading) for heading in self.roles.time)]
        absent = [(role, heading) for role, heading in named if heading not in self._found]
        if not self._own or (self.roles.named and not absent):
            return
        columns = {grid.source: columns_of(grid) for grid in self._own[:5]}
        found = "".join(f"\n{source} has the columns:{listed(own)}" for source, own in columns.items())
        if not self.roles.named:
            cause = (
                "name the columns that you sold, bought, produced or consumed; a heading does not tell the sign."
            )
            raise Undecided(
                cause + found,
                list(offered(list({c.heading: c for own in columns.values() for c in own}.values()))),
            )
        free = {name: text for grid in self._own for name, text in zip(grid.header, grid.headings, strict=True)}
        free = {name: text for name, text in free.items() if not any(name in each.roles for each in self.sheets)}
        near = ((role, get_close_matches(column_name(heading), free, 1, 0.5)) for role, heading in absent)
        meant = [(role, free[names[0]] if names else "COLUMN") for role, names in near]
        cause = f"no sheet has the column {' or '.join(quoted(heading) for _, heading in absent)}."
        raise Undecided(cause + found, [Remedy("If you meant another", meant, absent)])


def _column(grid: Grid, heading: str) -> str | None:
    """The unit in brackets may be left out."""
    wanted, *names = (column_name(normalize("NFKC", text)) for text in (heading, *grid.headings))
    for spelt in (names, [re.sub(r"_?[\[(][^\[(]*[\])]$", "", name) for name in names]):
        if len(found := [n for n, name in enumerate(spelt) if name == wanted]) > 1:
            positions = " and ".join(str(n + 1) for n in found)
            raise Refusal(f"{grid.header_place}: {quoted(heading)} heads the columns {positions}; rename one")
        if found:
            return grid.header[found[0]]
    return None
