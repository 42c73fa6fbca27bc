"""The peer in plain Faust: one agent, with a Table for the versions and one for the sums.

python -m benchmarks.peers.faust_table BROKER PREFIX FOLDER
"""

import sys
from datetime import datetime

import faust

broker, prefix, folder = sys.argv[1:]
app = faust.App(
    f"{prefix}-faust",
    broker=f"kafka://{broker}",
    datadir=folder,
    topic_partitions=6,
    web_enabled=False,
    stream_recovery_delay=0,
    stream_buffer_maxsize=32_768,
    producer_linger=0.02,
    broker_commit_interval=0.5,
)
holders, readings, sums = app.Table("holders"), app.Table("readings"), app.Table("sums", default=int)
out = app.topic(f"{prefix}.sums", key_serializer="raw", value_serializer="raw")
changed = set()


@app.agent(app.topic(f"{prefix}.meters", key_serializer="raw"))
async def register(stream):
    async for meter in stream:
        holders[meter["meter"]] = meter["brp"], 1 if meter["kind"] == "production" else -1


@app.agent(app.topic(f"{prefix}.readings", key_serializer="raw"))
async def add(stream):
    async for reading in stream:
        key = f"{reading['meter']}|{reading['start']}"
        version, before = readings.get(key, (0, 0))
        if reading["version"] > version:
            (wh,), (brp, sign) = reading["wh"], holders[reading["meter"]]
            readings[key] = reading["version"], wh
            sums[total := f"{brp}|{reading['start']}"] += sign * (wh - before)
            changed.add(total)


@app.timer(0.5)
async def publish():
    while changed:
        brp, start = (total := changed.pop()).split("|")
        key = f"{brp}|{int(datetime.fromisoformat(start).timestamp())}"
        await out.send(key=key.encode(), value=str(sums[total]).encode())


faust.Worker(app, loglevel="error", quiet=True).execute_from_commandline()
