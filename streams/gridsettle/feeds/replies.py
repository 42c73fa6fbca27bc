"""Read a reply as a user's download is read."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from gridsettle.model.facts import Activation, MarketValue
from gridsettle.model.refusal import Refusal
from gridsettle.readers.checks.batch import ActivationBatch, MarketDataBatch, check, faults_of
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.dialects.renaming import only_rows
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Market

Fact = MarketValue | Activation

_ENDINGS = {b"PK": ".zip", b"<": ".xml"}


class Reply(NamedTuple):
    """`values` are one area's, each with the title of its layout. A row that is at fault gives none."""

    body: bytes
    values: dict[Fact, str]
    faults: list[str]
    titles: set[str]

    @property
    def ending(self) -> str:
        head = self.body[:100].lstrip(b"\xef\xbb\xbf \t\r\n")
        return next((ending for mark, ending in _ENDINGS.items() if head.startswith(mark)), ".json")


def read_reply(body: bytes, area: str, market: Market | None) -> Reply:
    """Raises Refusal for what is no operator's download. A market checks the currency."""
    reply, clocks = Reply(body, {}, [], set()), MarketClocks(market, strict=False)
    with TemporaryDirectory(prefix="gridsettle-") as folder:
        path = Path(folder) / f"reply{reply.ending}"
        path.write_bytes(body)

        def note(fault: str) -> None:
            reply.faults.append(fault.replace(str(path), "its reply"))

        sources = Sources([path], fault=note)
        if reply.faults or {bool(each.content.is_download or each.content.rules) for each in sources.inputs} != {
            True
        }:
            raise Refusal(next(iter(reply.faults), "its reply is no download of prices"))
        reply.titles.update(each.content.title for each in sources.inputs)
        try:
            for sheet in sources.sheets():
                try:
                    values = _values(sheet, clocks, area)
                except Refusal as refusal:
                    note(str(refusal))
                    values = _values(_sound_rows(sheet, clocks), clocks, area)
                reply.values.update(dict.fromkeys(values, sheet.download[0] if sheet.download else ""))
        except Refusal as refusal:
            raise Refusal(str(refusal).replace(str(path), "its reply")) from None
    return reply


def _sound_rows(sheet: Sheet, clocks: MarketClocks) -> Sheet:
    """One bad value spoils all of its period."""
    starts = sheet.cells["start"].to_pylist()
    spoilt = {starts[row] for row, _ in faults_of(sheet, clocks)}
    return only_rows(sheet, np.array([start not in spoilt for start in starts]))


def _values(sheet: Sheet, clocks: MarketClocks, area: str) -> Sequence[Fact]:
    if not sheet.cells.num_rows:
        return []
    batch = check(sheet, clocks)
    if isinstance(batch, ActivationBatch):
        return [each for each in batch.activations if each.area == area]
    assert isinstance(batch, MarketDataBatch)
    return [
        MarketValue(area, batch.keys[key][1], start, seconds, batch.numbers[number], version)
        for key, start, seconds, number, version in zip(*(each.tolist() for each in batch.values[:5]), strict=True)
        if batch.keys[key][0] == area
    ]
