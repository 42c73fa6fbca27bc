"""In words, how each sheet was read."""

from collections.abc import Iterator, Sequence

from gridsettle.model.refusal import counted
from gridsettle.readers.brp_sheets.columns import Column

_UNITS = {"mw": "MW", "kw": "kW", "w": "W", "mwh": "MWh", "kwh": "kWh", "wh": "Wh"}


def how_read(columns: Sequence[Column]) -> Iterator[str]:
    """Of one sheet: a line for it, and indented ones for its columns."""
    layout, rows = columns[0].layout, columns[0].rows
    ours = layout.times.columns
    times = " and ".join(dict.fromkeys(each.label for theirs in ours.values() for each in theirs))
    what = "end" if rows.marks_ends else "start and end" if "end" in ours else "start"
    clock = f"on the clock of {rows.zone.key}" if rows.zone else "with an offset from UTC"
    clock = "as a day and the number of its period" if "period" in ours else clock
    yield f"{layout.source}: each row has its {what} in {times}, {clock}."
    if layout.parks:
        yield f"  {layout.parks.label} names the park."
    if layout.areas:
        yield f"  Only the rows with {' or '.join(map(repr, layout.areas[1]))} in {layout.areas[0].label} count."
    for name, heading in layout.headings.items():
        own, unit = [each for each in columns if each.name == name], layout.units[name]
        minutes = " or ".join(map(str, sorted({length for each in own for length in each.minutes})))
        kind = "energy" if unit.endswith("h") else "mean power"
        parts = [
            f"  {heading!r} is {layout.sheet.roles[name]}: "
            + (f"{kind} in {_UNITS[unit]}, for {minutes} minutes each." if minutes else "it is blank.")
        ]
        if rounded := sum(each.rounded for each in own):
            parts.append(f"Rounded to the Wh: {counted(rounded, 'value')}.")
        if repeats := sum(each.repeats for each in own):
            parts.append(f"Given twice, and counted once: {counted(repeats, 'value')}.")
        yield " ".join(parts)
