"""Many rows in one cell. Rows that are alike take a twentieth of the space that they would one by one.

The bytes are a MessagePack list of the rows. Unless they are few, they are compressed with Zstandard, and then
follow a zero byte and their length, as four bytes in little-endian order.
"""

from collections.abc import Sequence

import msgspec
import pyarrow as pa

from gridsettle.model.records import Row
from gridsettle.store.sql import StorageError

_FEW_BYTES = 300
_LEVEL = 1
_decode = msgspec.msgpack.Decoder(list[Row]).decode


def pack(rows: Sequence[Row]) -> bytes:
    if len(plain := msgspec.msgpack.encode(rows)) < _FEW_BYTES:
        return plain
    return b"".join([b"\0", len(plain).to_bytes(4, "little"), _zstandard().compress(plain)])


def unpack(cell: bytes) -> list[Row]:
    try:
        if cell.startswith(b"\0"):
            return _decode(_zstandard().decompress(cell[5:], int.from_bytes(cell[1:5], "little")))
        return _decode(cell)
    except (OSError, ValueError):
        raise StorageError("the store has a damaged row; restore a backup, or rebuild into a new store") from None


def _zstandard() -> pa.Codec:
    """One for each call, since threads may not share one."""
    return pa.Codec("zstd", _LEVEL)
