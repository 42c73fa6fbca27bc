"""The command line, run as a user runs it."""

import subprocess
import sys

COMMAND = (sys.executable, "-m", "gridsettle")


def run(*args, timeout=300, **options):
    """Captures the output as text. Options such as `cwd` and `env` go to subprocess.run."""
    command = [*COMMAND, *map(str, args)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=timeout, **options)
