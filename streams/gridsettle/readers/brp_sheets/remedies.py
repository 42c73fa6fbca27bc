"""A refusal of a sheet in the sheet's own words, with the options that may get past it."""

from gridsettle.model.refusal import Refusal, Remedy, Undecided
from gridsettle.readers.brp_sheets.layout import Layout

_IN_UTC = {"If the times are in UTC": "timezone=UTC"}
_BY_CAUSE = {
    "the clocks skip it": _IN_UTC
    | {
        "If they are an hour ahead of UTC all year": "timezone=Etc/GMT-1",
        "If they mark the ends of the rows": "stamps=end",
    },
    "occurs twice": _IN_UTC
    | {
        "If the hour stands once, and is that of summer time": "repeated_hour=first",
        "If it stands once, and is that of winter time": "repeated_hour=second",
        "If its two passes stand in pairs": "repeated_hour=interleaved",
    },
    "the day or the month first": {
        "For the day first": "dates=day-first",
        "For the month first": "dates=month-first",
    },
    "decimals or thousands": {"For a decimal comma": "decimal=comma", "For a decimal point": "decimal=point"},
}


def with_remedies(refusal: Refusal, layout: Layout) -> Refusal:
    if isinstance(refusal, Undecided):
        return refusal
    cause = str(refusal)
    names = {
        ours: " and ".join(each.heading or each.label for each in own)
        for ours, own in layout.times.columns.items()
    }
    for name, heading in (names | layout.headings).items():
        cause = cause.replace(f", {name}: ", f", {heading}: ", 1)
    options = next((own for words, own in _BY_CAUSE.items() if words in cause), {})
    return Undecided(cause, [Remedy(when, [layout.sheet.advice(option)]) for when, option in options.items()])
