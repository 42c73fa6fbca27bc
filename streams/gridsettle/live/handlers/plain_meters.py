"""Read a batch of meter messages. MeterMessage alone decides what each says, but is asked only what is new.

A message has three parts that do not bear on each other: its meter, its time and area, and its parties.
"""

from collections.abc import Iterator
from typing import Annotated, Any

import msgspec
import numpy as np

from gridsettle.live.broken_messages import Gist, gist_of
from gridsettle.live.handlers.plain_messages import are_identifiers, decoded, quotes_in
from gridsettle.live.intake import Intake
from gridsettle.model import limits
from gridsettle.model.facts import MeterRow
from gridsettle.model.schema_registry import unframed

_Text = str | msgspec.UnsetType | None
_PARTIES = MeterRow._fields.index("brp")


class _Plain(msgspec.Struct, forbid_unknown_fields=True, gc=False, kw_only=True):
    """In the order of MeterRow."""

    meter: Annotated[str, msgspec.Meta(min_length=1, max_length=limits.ID_CHARACTERS)]
    valid_from: _Text = msgspec.UNSET
    version: int | msgspec.UnsetType | None = msgspec.UNSET
    valid_to: _Text = msgspec.UNSET
    area: str
    brp: _Text = msgspec.UNSET
    kind: str
    member: _Text = msgspec.UNSET
    withdrawn: bool | msgspec.UnsetType | None = msgspec.UNSET
    grid_area: _Text = msgspec.UNSET
    supplier: _Text = msgspec.UNSET
    from_grid_area: _Text = msgspec.UNSET
    to_grid_area: _Text = msgspec.UNSET


_decode = msgspec.json.Decoder(_Plain).decode


def meter_rows(intake: Intake) -> Iterator[tuple[int, MeterRow]]:
    """As `Intake.facts`."""
    if intake.past and (intake.past.barred or intake.past.markets):
        # What a message means then depends on its place too.
        yield from intake.facts()
        return
    times: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    parties: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    for index, said in enumerate(_as_said(intake)):
        if said and (time := times.get(said[1:_PARTIES])) and (party := parties.get(said[_PARTIES:])):
            yield index, tuple.__new__(MeterRow, said[:1] + time + party)
        elif row := intake.fact(index):
            if said:
                times[said[1:_PARTIES]], parties[said[_PARTIES:]] = row[1:_PARTIES], row[_PARTIES:]
            yield index, row


def meter_gists(intake: Intake) -> list[Gist]:
    """As `gist_of` each message."""
    gists, known = [], dict[tuple[Any, ...], Gist]()
    for payload, said in zip(intake.delivery.payloads, _as_said(intake), strict=True):
        if gist := known.get(said[1:]):
            gist = gist._replace(subject=said[:1])
        else:
            gist = gist_of(intake.tx, intake.market, "meters", payload)
            if said:
                known[said[1:]] = gist
        gists.append(gist)
    return gists


def _as_said(intake: Intake) -> list[tuple[Any, ...]]:
    """The fields of each message, or none where it is not plain or there is any doubt."""
    payloads = intake.delivery.payloads
    indexes, plain, text = decoded(payloads, _decode)
    sound = are_identifiers([each.meter for each in plain])
    if not _has_each_field_once(text, plain):
        pairs = zip(indexes, plain, strict=True)
        sound &= np.array([_has_each_field_once(unframed(payloads[index]), each) for index, each in pairs], bool)
    said: list[tuple[Any, ...]] = [()] * len(payloads)
    for index, fields, is_sound in zip(indexes, map(msgspec.structs.astuple, plain), sound.tolist(), strict=True):
        if is_sound:
            said[index] = fields
    return said


def _has_each_field_once(text: bytes, plain: _Plain | list[_Plain]) -> bool:
    again = msgspec.json.encode(plain)
    return b"\\" not in again and quotes_in(again) == quotes_in(text)
