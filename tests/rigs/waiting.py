"""Waiting for another process without guessing how long it takes."""

import secrets
import socket
import time
from contextlib import suppress


def eventually(check, seconds=60):
    """Calls `check` until it gives a true value, and returns that.

    An AssertionError or a falsy result is tried again. That includes None, so a check made of
    assert statements ends with `return True`.
    """
    deadline, pause = time.monotonic() + seconds, 0.02
    while True:
        try:
            result = check()
            assert result, f"{getattr(check, '__name__', check)} still gives {result!r} after {seconds} seconds"
            return result
        except AssertionError:
            if time.monotonic() >= deadline:
                raise
        time.sleep(pause)
        pause = min(pause * 1.5, 0.5)


def free_port():
    """Below those that the system hands out, one of which another process could get before it is used."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", secrets.choice(range(10_000, 32_768))))
            return probe.getsockname()[1]
