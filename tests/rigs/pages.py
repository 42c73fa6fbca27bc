"""Follow a page of the manual as its reader would: save its files, and type its commands into one shell."""

import os
import queue
import re
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.rigs.machine import CHECKOUT, require_slow

_STEPS = re.compile(r"^`([\w/.-]+)`:\n\n```\w+\n(.*?)```|^```console\n(.*?)```", re.DOTALL | re.MULTILINE)
_END = "--- the command has ended"
_PATIENCE_SECONDS = 120
# A package goes into the reader's folder, and comes from no index.
_PIP = 'pip() { python -m pip "$@" --no-deps --no-index --no-build-isolation --target "$PYTHONPATH"; }'
# A reader is slower than the inbox.
_PAUSE = """while [ -n "$(jobs -r)" ] && gridsettle lacks --json | grep -q '"file"'; do sleep 0.2; done"""


class Shell:
    def __init__(self, folder):
        env = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(folder / "site"),
            "PYTHONUNBUFFERED": "1",
            "PYTHONUTF8": "1",
            "PIP_DISABLE_PIP_VERSION_CHECK": "1",
            "PIP_ROOT_USER_ACTION": "ignore",
            "GRIDSETTLE_HTTP": "127.0.0.1:0",
        }
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self.process = subprocess.Popen(
            ["bash"], cwd=folder, env=env, encoding="utf-8", start_new_session=True, **pipes
        )
        self._lines = queue.Queue()
        threading.Thread(target=lambda: list(map(self._lines.put, self.process.stdout)), daemon=True).start()
        self.type(_PIP)

    def type(self, command):
        """What it prints. Of a command in the background, the first line."""
        if command.endswith("&"):
            require_slow()
            print(command, file=self.process.stdin, flush=True)
            return re.sub(r"127.0.0.1:\d+", "127.0.0.1:8640", self._lines.get(timeout=_PATIENCE_SECONDS))
        print(f"{command}\necho '{_END}'", file=self.process.stdin, flush=True)
        return "".join(iter(lambda: self._lines.get(timeout=_PATIENCE_SECONDS), f"{_END}\n"))


@contextmanager
def shell_in(folder):
    shell = Shell(folder)
    try:
        yield shell
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.process.pid, signal.SIGKILL)
        shell.process.wait()


def is_as_shown(printed, shown):
    """A line of three dots stands for any lines. White space at the end of a line or the text does not count."""
    pattern = "".join(r"(.*\n)*" if line == "..." else re.escape(line) + "\n" for line in _lines(shown))
    return re.fullmatch(pattern, "".join(f"{line}\n" for line in _lines(printed))) is not None


def _lines(text):
    return [line.rstrip() for line in text.rstrip().splitlines()]


def follow(page, folder):
    """Returns how many commands were run."""
    shutil.copytree(CHECKOUT / "examples", folder / "examples")
    count = 0
    with shell_in(folder) as shell:
        for name, content, console in _STEPS.findall((CHECKOUT / "docs" / page).read_text(encoding="utf-8")):
            if name:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_text(content, encoding="utf-8")
            for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", console, re.MULTILINE):
                if command.startswith("gridsettle close"):
                    shell.type(_PAUSE)
                printed = shell.type(command)
                assert is_as_shown(printed, shown), f"$ {command}\n{printed}\nThe page shows:\n{shown}"
                count += 1
        assert shell.type("wait; jobs -r") == ""
    return count
