"""What the columns of a grid can mean: a plug-in's layout, an export of ENTSO-E's, or one of our own tables."""

from collections.abc import Sequence, Set
from functools import cache

from gridsettle.model.records import KINDS
from gridsettle.model.refusal import Refusal
from gridsettle.readers import columns
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.headings import Headings
from gridsettle.readers.tables import entsoe_export, own_tables
from gridsettle.readers.tables.download import Described, Layout
from gridsettle.rules import plugins


@cache
def _layouts() -> list[tuple[str, Layout]]:
    """Each with its owner."""
    found, owners = [], dict[str, dict[str, None]]()
    for owner, module in plugins.modules("layouts").items():
        listed = getattr(module, "LAYOUTS", None)
        if not isinstance(listed, list | tuple) or not all(
            isinstance(each, Described | Layout) for each in listed
        ):
            raise Refusal(f"{owner}: {module.__name__} needs LAYOUTS, a list of gridsettle.layouts.Download")
        for each in listed:
            # A later download replaces the values of an earlier one with the same title.
            owners.setdefault(each.title, {})[owner] = None
            plugins.the_one(f"the layout {each.title!r}", owners[each.title])
            found.append((owner, each if isinstance(each, Layout) else each.layout()))
    return found


def headings(wanted: Set[str]) -> Headings:
    return Headings(columns.KNOWN.union(*(each.headings for _, each in _layouts())), wanted, _heads_times)


def _heads_times(name: str) -> bool:
    tests = [entsoe_export.heads_times, *(each.heads_times for _, each in _layouts())]
    return name in columns.TIME_HEADINGS or any(test(name) for test in tests)


def marked_in(head: bytes) -> str | None:
    """The title of the layout whose mark is in a file's first bytes."""
    return next((each.title for _, each in _layouts() if each.mark and each.mark in head), None)


def streamed_keys(head: bytes) -> Sequence[str]:
    """The fields of the layout whose JSON this is, if that is read in blocks."""
    return next((each.streamed for _, each in _layouts() if each.streamed and each.mark and each.mark in head), ())


def result_in(grid: Grid) -> str | None:
    """Which of gridsettle's results the table is."""
    return next((k.name for k in KINDS if grid.header[: len(k.columns)] == [c.name for c in k.columns]), None)


def recognise(grid: Grid, named: str | None, context: Context) -> Content | None:
    """`named` is the table that the file's name suggests. Raises Refusal for a header that is nearly right."""
    if result := result_in(grid):
        raise NoInput(f"is a result of gridsettle's: {result}")
    claims: dict[str, Content] = {}
    for owner, layout in _layouts():
        if owner not in claims and (content := layout.recognise(grid, context)):
            claims[owner] = content
    if claims:
        return plugins.the_one(f"{grid.header_place}: a layout for these columns", claims)
    # Our own tables come last, because they also claim a file by its name.
    return entsoe_export.recognise(grid, context) or own_tables.recognise(grid, named, context)
