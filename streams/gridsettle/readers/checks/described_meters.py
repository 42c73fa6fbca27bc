"""What documents of readings say of their meters, set against the rows of `meters`.

The rows decide, since only they can say that a meter is still expected when its document fails to come.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.facts import ENDS, GRID_FIELDS, MeterRow, meter_faults
from gridsettle.model.fields import EXCHANGE
from gridsettle.model.periods import LATEST
from gridsettle.model.records import rows_of
from gridsettle.model.refusal import counted, quoted
from gridsettle.readers.checks.batch import Batch, MeterBatch
from gridsettle.readers.sheet import Described, Sheet

RowsOf = Callable[[list[str]], list[MeterRow]]

_CONVERT = "`gridsettle convert` writes it into the meters that you give it"


class DescribedMeters:
    """To be shown every sheet, and then asked. `stored` gives the rows that were taken earlier, if any were."""

    def __init__(self, is_needed: bool, stored: RowsOf | None = None) -> None:
        self._is_needed, self._stored = is_needed, stored
        self._tables: list[pa.Table] = []
        self._described: defaultdict[str, dict[int, Described]] = defaultdict(dict)

    def add(self, sheet: Sheet, batch: Batch) -> None:
        if isinstance(batch, MeterBatch) and self._is_needed:
            self._tables.append(batch.meters)
        for each in sheet.described:
            self._described[each.meter][each.start] = each

    def new_rows(self, areas: Sequence[str]) -> list[MeterRow]:
        """Rows that fill in what `meters` leaves blank, and that list the meters of which all is known."""
        listed_in = areas or sorted({a for table in self._tables for a in table["area"].unique().to_pylist()})
        found = []
        for meter, described in self._described.items():
            rows, last, newest = self._rows[meter], None, described[min(described)]
            for start in sorted({*described, *(row.valid_from for row in rows if row.valid_from > newest.start)}):
                newest = _in_the_light_of(newest, described.get(start, newest))
                base = _standing(rows, start) if rows else _first_row(newest, listed_in)
                row = base and _filled(base, newest)
                if row and row != last and (row != base or not rows):
                    version = max((each.version for each in rows if each.valid_from == start), default=0) + 1
                    found.append(row._replace(valid_from=start, version=version))
                last = row
        return found

    def warnings(self, new_rows: Sequence[MeterRow] | None = None) -> Iterator[str]:
        """One for each kind of difference. Without a table of meters there are none, but in a conversion."""
        if not (self._tables or self._stored or new_rows is not None):
            return
        added, found = defaultdict(list), defaultdict[str, dict[str, str]](dict)
        for new in new_rows or ():
            added[new.meter].append(new)
        for meter, described in self._described.items():
            for each in described.values():
                row = _standing([*self._rows[meter], *added[meter]], each.start)
                for kind, cause in _differences(each, row, is_converting=new_rows is not None):
                    found[kind].setdefault(meter, f"{each.place}: gives meter {quoted(meter)} {cause}")
        for first, *others in (list(own.values()) for own in found.values()):
            yield first + f" ({counted(len(others), 'more meter')} like it)" * bool(others)

    @cached_property
    def _rows(self) -> defaultdict[str, list[MeterRow]]:
        names, rows = list(self._described), defaultdict(list)
        given = (table.filter(pc.is_in(table["meter"], arrays.from_texts(names))) for table in self._tables)
        stored = self._stored(names) if self._stored else []
        for row in (*stored, *(MeterRow(*cells) for table in given for cells in rows_of(table))):
            rows[row.meter].append(row)
        return rows


def _in_the_light_of(earlier: Described, later: Described) -> Described:
    """What a later document leaves out stays as it was."""
    is_alike = (earlier.said.get("kind") == EXCHANGE) == (later.said.get("kind") == EXCHANGE)
    return later._replace(said={**earlier.said, **later.said}) if is_alike else later


def _standing(rows: Sequence[MeterRow], moment: int) -> MeterRow | None:
    latest = {row.valid_from: row for row in sorted(rows, key=lambda row: row[1:3])}.values()
    valid = [row for row in latest if not row.withdrawn and row.valid_from <= moment < row.valid_to]
    return valid[-1] if valid else None


def _first_row(described: Described, areas: Sequence[str]) -> MeterRow | None:
    """An exchange counts wherever it is listed. Any other meter needs its area named, where there are several."""
    said, kind = described.said, described.said.get("kind", "")
    area = said.get("area") or (areas[0] if len(areas) == 1 or (areas and kind == EXCHANGE) else "")
    if not area or not kind or any(meter_faults(kind, False, said)):
        return None
    return MeterRow(described.meter, 0, 0, LATEST, area, said.get("brp", ""), kind, "", False)


def _filled(row: MeterRow, described: Described) -> MeterRow:
    if (row.kind == EXCHANGE) != (described.said.get("kind") == EXCHANGE):
        return row
    return MeterRow._make(
        (*row[:9], *(getattr(row, name) or described.said.get(name, "") for name in GRID_FIELDS))
    )


def _differences(described: Described, row: MeterRow | None, *, is_converting: bool) -> Iterator[tuple[str, str]]:
    said = described.said
    is_exchange = said.get("kind") == EXCHANGE
    if row is None:
        stated = ", ".join(f"the {name} {quoted(said[name])}" for name in ("kind", *GRID_FIELDS) if name in said)
        remedy = "it gets one if you give your meters or market.toml too, and its BRP or both ends are known"
        yield "row", f"{stated}, but meters has no row for it; {remedy if is_converting else _CONVERT}"
    elif is_exchange != (row.kind == EXCHANGE):
        kind = "the type exchange" if is_exchange else "a type other than exchange"
        yield "kind", f"{kind}, but meters lists it as {row.kind}, and that counts"
    else:
        for name in (name for name in (ENDS if is_exchange else ("grid_area", "supplier")) if name in said):
            if not (listed := getattr(row, name)):
                yield f"blank {name}", f"the {name} {quoted(said[name])}, which meters leaves blank; {_CONVERT}"
            elif listed != said[name]:
                yield name, f"the {name} {quoted(said[name])}, but meters has {quoted(listed)}, and that counts"
