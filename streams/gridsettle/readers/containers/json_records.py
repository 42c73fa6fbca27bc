"""The tables in a parsed JSON value: lists of records, however deep, and the layouts that pandas writes."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gridsettle.readers.columns import AMOUNTS, COLUMNS, column_name, lacking
from gridsettle.readers.dialects.dates import holds_date
from gridsettle.readers.headings import Headings

Record = dict[str, Any]

EPOCH_MILLISECONDS = re.compile(r"[123]\d{9}000")
_WRAPPERS = ("fields", "attributes")
# Above the records, these are the reply's own: its span, its format's version or its total.
_NOT_INHERITED = AMOUNTS | {"end", "version"}
_SAMPLE = 20


class Table(NamedTuple):
    """`key` is the one that its records stand under. `own` are the headings that do not come from above."""

    key: str
    columns: dict[str, list[Any]]
    own: Sequence[str]


class _Level(NamedTuple):
    """Records, each with the fields of all that it lies in, outermost first."""

    key: str
    records: list[Record]
    above: list[tuple[tuple[str, Record], ...]]


def tables_in(value: Any, headings: Headings) -> list[Table]:
    """Those with known headings, or else the largest."""
    if (records := _records(value, headings)) is not None:
        levels = list(_deepest(_Level("top", records, [()] * len(records)), headings))
    elif isinstance(value, dict):
        top = _Level("top", [value], [()])
        levels = [each for below in _below(top, headings) for each in _deepest(below, headings)]
        # An object alone is a row only if it is a whole one, since settings may use the same words.
        names = _names(top)
        if not levels and (len(names & headings.wanted) > 1 or any(not lacking(each, names) for each in COLUMNS)):
            levels = [top]
    else:
        return []
    known = [level for level in levels if _own(level, headings) > 1]
    largest = sorted(levels, key=lambda level: (_is_timed(level), len(level.records)))[-1:]
    return [table for level in known or largest if (table := _table(level)).own]


def _deepest(level: _Level, headings: Headings) -> Iterator[_Level]:
    """Records that hold the rows give way to those. Rows that hold a list of remarks do not."""
    names, found = _names(level), False
    for below in _below(level, headings):
        for each in _deepest(below, headings):
            new = _names(each) - names
            is_told = _known(new, headings) > 1 or not headings.wanted.isdisjoint(new)
            is_open = _known(names, headings) < 3 or (_known(new, headings) and _is_timed(each))
            if is_told or (is_open and (_is_timed(each) or not _is_timed(level))):
                found = True
                yield each
    if not found:
        yield level


def _below(level: _Level, headings: Headings) -> list[_Level]:
    levels: dict[tuple[str, ...], _Level] = {}
    objects, lone = set[tuple[str, ...]](), set[tuple[str, ...]]()

    def walk(record: Record, path: tuple[str, ...], above: tuple[tuple[str, Record], ...]) -> None:
        inner = [(key, value) for key, value in record.items() if value and isinstance(value, dict | list)]
        if not inner:
            return
        above = (*above, (path[-1], _fields(record)))
        for key, value in inner:
            is_lone = isinstance(value, dict) and (*path, key) in lone
            if records := _records([value] if is_lone else value, headings):
                below = levels.setdefault((*path, key), _Level(key, [], []))
                below.records.extend(records)
                below.above.extend([above] * len(records))
            elif isinstance(value, dict):
                objects.add((*path, key))
                walk(value, (*path, key), above)

    while True:
        for record, above in zip(level.records, level.above, strict=True):
            walk(record, (level.key,), above)
        # JSON that was made from XML has an object in the place of a list of one.
        if not (mixed := (objects & levels.keys()) - lone):
            return list(levels.values())
        lone |= mixed
        levels.clear()


def _records(value: Any, headings: Headings) -> list[Record] | None:
    if isinstance(value, list):
        if any(isinstance(each, dict) for each in value):
            if not all(each is None or isinstance(each, dict) for each in value):
                raise ValueError("a list holds both records and other values")
            return [each for each in value if each is not None]
        if value and all(isinstance(each, list) for each in value):
            if any(isinstance(cell, dict) for each in value for cell in each):
                return _records([cell for each in value for cell in each], headings)
            is_headed = all(type(cell) is str and not holds_date(cell) for cell in value[0])
            numbers = [str(n) for n in range(1, max(map(len, value)) + 1)]
            return (
                _under(value[0], value[1:]) if is_headed else [dict(zip(numbers, x, strict=False)) for x in value]
            )
        return None
    if not isinstance(value, dict) or not value:
        return None
    names, rows = value.get("columns"), value.get("data", value.get("rows", value.get("values")))
    if isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        index = value.get("index")
        return _indexed(index, _under(names, rows)) if isinstance(index, list) else _under(names, rows)
    lists = {key: each for key, each in value.items() if isinstance(each, list)}
    if len(lists) > 1 and all(each and _are_plain(each) for each in lists.values()):
        if len(set(map(len, lists.values()))) > 1:
            return None
        beside = _fields({key: each for key, each in value.items() if key not in lists})
        beside = {key: each for key, each in beside.items() if column_name(key) not in _NOT_INHERITED}
        return [row | beside for row in _under(list(lists), list(zip(*lists.values(), strict=True)))]
    if not all(isinstance(each, dict) and _are_plain(each.values()) for each in value.values()):
        return None
    inner = dict.fromkeys(key for each in value.values() for key in each)
    if inner and all(map(_is_label, inner)):
        return _indexed(list(inner), [{name: column.get(key) for name, column in value.items()} for key in inner])
    return _indexed(list(value), list(value.values())) if inner and all(map(_is_label, value)) else None


def _under(names: Sequence[Any], rows: Sequence[Sequence[Any]]) -> list[Record]:
    if len(set(keys := list(map(str, names)))) < len(keys):
        raise ValueError("a column is given twice")
    if odd := next((n for n, row in enumerate(rows, 1) if len(row) != len(keys)), None):
        raise ValueError(f"record {odd} does not have a value for each of the {len(keys)} columns")
    return [dict(zip(keys, row, strict=True)) for row in rows]


def _indexed(index: list[Any], records: list[Record]) -> list[Record]:
    """pandas leaves out the name of an index. One of times is named as a frame's is."""
    if len(index) != len(records):
        raise ValueError("the index and the data differ in length")
    if not records or not _is_time(index[0]):
        return records
    names = set(map(column_name, records[0]))
    name = "index" if names & {"start", "end", "time"} else "start" if names & {"meter", "area"} else "time"
    return [{name: label} | record for label, record in zip(index, records, strict=True)]


def _fields(record: Record, prefix: str = "") -> Record:
    """Those of an object within a record are named as `price.amount` is."""
    if not prefix and _are_plain(record.values()):
        return record
    fields: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            fields |= _fields(value, prefix if key in _WRAPPERS else f"{prefix}{key}.")
        elif not isinstance(value, list) or (value and _are_plain(value)):
            fields[prefix + key] = value
    return fields


def _table(level: _Level) -> Table:
    rows = list(map(_fields, level.records))
    own = list(dict.fromkeys(key for row in rows for key in row))
    columns = _as_one_where_alike({key: [row.get(key) for row in rows] for key in own})
    own = list(columns)
    # A list or an object in the place of a value must not pass for a blank.
    for key in {key for record in level.records if not _are_plain(record.values()) for key in record} & {*own}:
        pairs = zip(level.records, columns[key], strict=True)
        columns[key] = [record.get(key) if cell is None else cell for record, cell in pairs]
    taken = {*map(column_name, own), *_NOT_INHERITED, *["start"] * _is_timed(level)}
    inherited: dict[int, Record] = {}
    for above in level.above:
        if id(above) not in inherited:
            fields = inherited[id(above)] = {}
            for owner, theirs in reversed(above):
                for key, value in theirs.items():
                    fields[f"{owner}.{key}" if key in fields or column_name(key) in taken else key] = value
    for key in dict.fromkeys(key for fields in inherited.values() for key in fields):
        columns.setdefault(key, [inherited[id(above)].get(key) for above in level.above])
    return Table(level.key, columns, own)


def _as_one_where_alike(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """`kWh` in one record and `kwh` in the next are one column."""
    joined: dict[str, list[Any]] = {}
    firsts: dict[str, str] = {}
    for key, cells in columns.items():
        first = firsts.setdefault(column_name(key), key)
        if first == key or any(a is not None and b is not None for a, b in zip(joined[first], cells, strict=True)):
            joined[key] = cells
        else:
            joined[first] = [b if a is None else a for a, b in zip(joined[first], cells, strict=True)]
    return joined


def _names(level: _Level) -> set[str]:
    return set(map(column_name, {key for record in level.records for key in _fields(record)}))


def _known(names: set[str], headings: Headings) -> int:
    return sum(name in headings.known or name in headings.wanted for name in names)


def _own(level: _Level, headings: Headings) -> int:
    return _known(_names(level), headings)


def _is_timed(level: _Level) -> bool:
    return any(_is_time(value) for record in level.records[:_SAMPLE] for value in _fields(record).values())


def _is_time(value: Any) -> bool:
    return isinstance(value, str) and (holds_date(value) or EPOCH_MILLISECONDS.fullmatch(value) is not None)


def _is_label(key: str) -> bool:
    return key.isdecimal() or holds_date(key)


def _are_plain(values: Any) -> bool:
    return not any(isinstance(value, dict | list) for value in values)
