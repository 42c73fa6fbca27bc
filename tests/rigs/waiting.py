"""Waiting for another process without guessing how long it takes."""

import socket
import time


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
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
