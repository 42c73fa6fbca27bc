"""A simulation's meters and readings as Kafka's messages, kept on disk so that no run holds or makes them."""

import json
from collections import defaultdict
from dataclasses import replace
from operator import itemgetter

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from gridsettle.model.periods import utc_text

PARTITIONS = 6
PERIODS = 96

_SCHEMA = pa.schema({"partition": pa.int8(), "key": pa.binary(), "payload": pa.binary()})
_CHUNK = 20_000


def pack(simulation, periods, folder):
    """Writes the market, the two large tables as messages, the others as Parquet, and the sums to be reached.

    A message has a meter's day; or, given `periods`, one reading of so many, in order of time.
    """
    (folder / "market.toml").write_text(simulation.market_toml())
    others, register, singles = defaultdict(list), [], []
    with _writer(folder / "meters.arrow") as meters, _writer(folder / "readings.arrow") as readings:
        for table, chunk in simulation.tables():
            if table == "meters":
                register.append(chunk)
                for part in chunk.to_batches(_CHUNK):
                    meters.write(_batch(part.to_pylist()))
            elif table != "readings":
                others[table].append(chunk)
            elif periods:
                singles += (
                    run | {"start": utc_text(start + 900 * n), "wh": run["wh"][n : n + 1]}
                    for start, run in _runs(chunk)
                    for n in range(periods)
                )
            else:
                readings.write(_batch([run for _, run in _runs(chunk)]))
        singles.sort(key=itemgetter("start", "version"))
        for first in range(0, len(singles), _CHUNK):
            readings.write(_batch(singles[first : first + _CHUNK]))
    for table, chunks in others.items():
        pyarrow.parquet.write_table(pa.concat_tables(chunks), folder / f"{table}.parquet")
    sums = _sums(simulation, pa.concat_tables(register), periods or PERIODS)
    (folder / "sums.json").write_text(json.dumps(sums))


def chunks(path):
    """Some thousands of messages at a time: their partitions, keys and payloads."""
    with pa.ipc.open_stream(pa.OSFile(str(path))) as reader:
        for batch in reader:
            yield [column.to_numpy(zero_copy_only=False).tolist() for column in batch.columns]


def _writer(path):
    return pa.ipc.new_stream(str(path), _SCHEMA, options=pa.ipc.IpcWriteOptions(compression="zstd"))


def _days(chunk):
    """The first row of each meter's day, its start, and the day's Wh."""
    heads = chunk.take(np.arange(0, chunk.num_rows, PERIODS))
    return heads, heads["start"].cast(pa.int64()).to_numpy(), chunk["wh"].to_numpy().reshape(-1, PERIODS)


def _runs(chunk):
    heads, starts, wh = _days(chunk)
    texts = {start: utc_text(start) for start in np.unique(starts).tolist()}
    columns = (heads["meter"].to_pylist(), starts.tolist(), wh.tolist(), heads["version"].to_pylist())
    for meter, start, values, version in zip(*columns, strict=True):
        yield start, {"meter": meter, "start": texts[start], "minutes": 15, "wh": values, "version": version}


def _batch(messages):
    keys = [message["meter"].encode() for message in messages]
    return pa.record_batch([_partitions(keys), keys, list(map(msgspec.json.encode, messages))], _SCHEMA)


def _partitions(keys):
    """Kafka's murmur2, of keys of one length. aiokafka's would take most of the time."""
    size, mix = len(keys[0]), np.uint32(0x5BD1E995)
    words = np.array(keys, f"S{size // 4 * 4 + 4}").view("<u4").reshape(len(keys), -1).T
    hashed = np.full(len(keys), 0x9747B28C ^ size, np.uint32)
    for word in words[:-1] * mix:
        hashed = hashed * mix ^ (word ^ word >> 24) * mix
    if size % 4:
        hashed = (hashed ^ words[-1]) * mix
    hashed = (hashed ^ hashed >> 13) * mix
    return (((hashed ^ hashed >> 15) & 0x7FFF_FFFF) % PARTITIONS).astype(np.int8)


def _sums(simulation, register, periods):
    """BRP, start, and production less consumption. They are those of the same market with no reading wrong."""
    tables = replace(simulation, corrections_percent=0).tables()
    ids, brps = register["meter"].cast(pa.int64()).to_numpy(), register["brp"].combine_chunks().dictionary_encode()
    signs, holders = np.where(pc.equal(register["kind"], "production"), 1, -1), brps.indices.to_numpy()
    totals = defaultdict(lambda: np.zeros((len(brps.dictionary), periods), np.int64))
    for heads, starts, wh in (_days(chunk) for table, chunk in tables if table == "readings"):
        rows = np.searchsorted(ids, heads["meter"].cast(pa.int64()).to_numpy())
        for start in np.unique(starts).tolist():
            own = starts == start
            np.add.at(totals[start], holders[rows[own]], wh[own, :periods] * signs[rows[own], None])
    return [
        (brp, start + 900 * n, wh)
        for start, table in totals.items()
        for brp, row in zip(brps.dictionary.to_pylist(), table.tolist(), strict=True)
        for n, wh in enumerate(row)
    ]
