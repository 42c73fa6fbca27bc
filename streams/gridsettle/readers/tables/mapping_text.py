"""A mapping's entries as TOML."""

import json
import re
from collections.abc import Mapping

from gridsettle.readers.columns import column_name
from gridsettle.readers.grid import Grid
from gridsettle.readers.tables.unknown_columns import Found, Times

# Marks what a draft leaves to the user.
BLANK = "FILL_IN"


def entry_text(table: str, keys: Mapping[str, object], comments: Mapping[str, str] | None = None) -> str:
    """A key with nothing in it is left out. `comments` follow their keys."""
    lines = [f"[[{table}]]"]
    for key, value in keys.items():
        if value not in (None, False, {}, [], ()) or type(value) is int:
            comment = (comments or {}).get(key)
            lines.append(f"{key} = {_value(value)}" + (f"  # {comment}" if comment else ""))
    return "\n".join(lines) + "\n"


def named(column: Found, grid: Grid) -> str | int:
    """By its heading, or by its position where that does not tell it from the others."""
    names = list(map(column_name, grid.headings))
    return column.heading if column.heading and names.count(column_name(column.heading)) == 1 else column.position


def time_columns(times: Times, grid: Grid) -> dict[str, object]:
    return {
        ours: named(theirs[0], grid) if len(theirs) == 1 else [named(each, grid) for each in theirs]
        for ours, theirs in times.columns.items()
    }


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{key if re.fullmatch(r'[A-Za-z_]+', key) else _value(key)} = {_value(each)}"
            for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    # JSON's strings are TOML's, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
