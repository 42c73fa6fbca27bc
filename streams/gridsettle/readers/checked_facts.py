"""Every sheet of some sources, checked."""

from collections.abc import Callable, Iterator

from gridsettle.readers.checks.batch import Batch, MarketDataBatch, MeterBatch, ReadingBatch, check
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.described_meters import DescribedMeters
from gridsettle.readers.checks.doubtful_defaults import Doubts
from gridsettle.readers.context import ignore
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sources import Sources


def checked(
    sources: Sources,
    clocks: MarketClocks,
    on_bytes: Callable[[int], None] = ignore,
    *,
    ids_may_repeat: bool = False,
    described: DescribedMeters | None = None,
) -> Iterator[tuple[Sheet, Batch]]:
    """A caller that gives its own `described` gives its warnings too."""
    doubts, has_values, meters = Doubts(clocks), dict[str, bool](), described or sources.described_meters()
    for sheet in sources.sheets(on_bytes):
        batch = check(sheet, clocks, ids_may_repeat=ids_may_repeat)
        if isinstance(batch, MeterBatch):
            clocks.learn(batch)
        doubts.add(sheet, batch)
        meters.add(sheet, batch)
        if isinstance(batch, ReadingBatch | MarketDataBatch):
            has_values[sheet.source] = has_values.get(sheet.source, False) or batch.values.size > 0
        yield sheet, batch
    blank = (
        f"{source}: all its values are blank, so it adds nothing" for source, has in has_values.items() if not has
    )
    for warning in (*blank, *doubts.warnings(), *(() if described else meters.warnings())):
        sources.warn(warning)
