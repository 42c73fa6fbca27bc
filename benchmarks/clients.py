"""Clients that read the API and the page in a closed loop, from one light process.

python -m benchmarks.clients URL COUNT, with a JSON list of requests, each a token and a path, on the first line of
standard input. They read until that input ends, and then print the seconds that each reply took.
"""

import asyncio
import json
import random
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


@contextmanager
def reading(url, count, requests):
    """Gives a list, which at the end of the block holds the time of each reply that came within it."""
    command, seconds = [sys.executable, "-m", "benchmarks.clients", url, str(count)], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        print(json.dumps(requests), file=process.stdin, flush=True)
        process.stdout.readline()
        yield seconds
        printed, _ = process.communicate()
    if process.returncode:
        raise AssertionError("a client failed")
    seconds += json.loads(printed)


async def _client(address, requests, seconds, chance):
    reader, writer = await asyncio.open_connection(address.hostname, address.port)
    while True:
        token, path = chance.choice(requests)
        began = time.perf_counter()
        writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(_LENGTH.search(head)[1]))
        if not head.startswith(b"HTTP/1.1 200"):
            raise AssertionError(f"{path}: {body[:200]}")
        seconds.append(time.perf_counter() - began)


async def _main(url, count):
    requests, seconds = json.loads(input()), []
    async with asyncio.TaskGroup() as group:
        clients = [
            group.create_task(_client(urlsplit(url), requests, seconds, random.Random(seed)))
            for seed in range(int(count))
        ]
        print("reading", flush=True)
        await asyncio.to_thread(sys.stdin.read)
        for client in clients:
            client.cancel()
    print(json.dumps(seconds))


if __name__ == "__main__":
    asyncio.run(_main(*sys.argv[1:]))
