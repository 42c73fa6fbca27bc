"""Ids that a spreadsheet has robbed of their leading zeros."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model.refusal import quoted


def stripped_of_zeros(read: pa.Array, registered: pa.Array) -> Iterator[tuple[str, str]]:
    """The meters of readings that the register has only with more or fewer leading zeros, each with its cause."""
    strangers = read.filter(pc.and_(pc.invert(pc.is_in(read, registered)), pc.ascii_is_decimal(read)))
    if not len(strangers):
        return
    twins = registered.take(pc.index_in(pc.ascii_ltrim(strangers, "0"), pc.ascii_ltrim(registered, "0")))
    for meter, twin in zip(strangers.to_pylist(), twins.to_pylist(), strict=True):
        if twin is not None:
            cause = "a spreadsheet drops the leading zeros of an id that it takes for a number"
            yield meter, f"meter: {quoted(meter)} has no row in meters, but {quoted(twin)} has; {cause}"
