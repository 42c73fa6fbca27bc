"""Files of metered data that bear on each other: one may cancel another, or measure the same location."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property

from gridsettle.model import arrays
from gridsettle.model.refusal import Refusal
from gridsettle.readers.containers.archives import File
from gridsettle.readers.context import Context
from gridsettle.readers.documents.channel_readings import add_readings
from gridsettle.readers.documents.channels import Metered
from gridsettle.readers.documents.meter_names import MeterNames, Outline
from gridsettle.readers.grid import Content
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sheet_builder import SheetBuilder


class MeteredFile:
    """Serves as the `sheets` of a Content. `parse` is told whether a skim will do, and where errors go.

    `counts_in` is the word for a place in the file: segment or line.
    """

    def __init__(
        self, file: File, context: Context, counts_in: str, parse: Callable[[bool, Callable[[str], None]], Metered]
    ) -> None:
        self._file, self._context, self._counts_in, self._parse = file, context, counts_in, parse
        self.among = MeteredFiles([self])

    def outline(self) -> Outline:
        """Empty for a file that cannot be parsed. Reading it says why."""
        with suppress(Refusal, OSError):
            return self._outline_of(self._parse(True, lambda _: None))
        return Outline((), (), {})

    def __call__(self) -> Iterator[tuple[Sheet, int]]:
        source, context = str(self._file), self._context
        metered = self._parse(False, context.fault)
        outline, names = self._outline_of(metered), self.among.names
        if not metered.channels and not metered.cancellations:
            context.warn(f"{source}: is empty: it holds no quantities")
        for cause in filter(None, map(names.cancellations.why_open, metered.cancellations)):
            context.warn(cause)

        def place(number: int) -> str:
            return f"{source}, {self._counts_in} {number}"

        facts = SheetBuilder("readings", source, place, context.options.zone)
        verdicts = names.verdicts(outline, self.among.kinds)
        for channel, (meter, warning) in zip(metered.channels, verdicts, strict=True):
            if warning:
                context.warn(f"{source}: {warning}")
            if meter is not None:
                try:
                    add_readings(facts, meter, channel, place, context)
                except Refusal as refusal:
                    context.fault(str(refusal))
        yield from facts.sheets(self._file.stat().st_size)

    def _outline_of(self, metered: Metered) -> Outline:
        series = [channel.series() for channel in metered.channels]
        return Outline(series, metered.cancellations, self._context.options.rename)


class MeteredFiles:
    """Those that are read together. Whoever knows of more files or meters sets `names` and adds to `kinds`."""

    def __init__(self, files: list[MeteredFile]) -> None:
        self._files = files
        self.kinds = defaultdict[str, set[str]](set)

    @classmethod
    def among(cls, contents: Iterable[Content]) -> "MeteredFiles":
        together = cls([each.sheets for each in contents if isinstance(each.sheets, MeteredFile)])
        for file in together._files:
            file.among = together
        return together

    @cached_property
    def outlines(self) -> list[Outline]:
        return [file.outline() for file in self._files]

    @cached_property
    def names(self) -> MeterNames:
        return MeterNames(self.outlines)

    def note_meters(self, sheet: Sheet) -> None:
        """To be shown each sheet as it is read. Those of meters come first."""
        if self._files and sheet.table == "meters" and {"meter", "kind"} <= set(sheet.cells.column_names):
            columns = (arrays.as_text(arrays.whole(sheet.cells[name])).to_pylist() for name in ("meter", "kind"))
            for meter, kind in zip(*columns, strict=True):
                self.kinds[meter].update([kind.lower()] if kind else [])
