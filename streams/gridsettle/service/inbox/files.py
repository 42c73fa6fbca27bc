"""The files of an inbox folder: which there are, whether each has changed, and whether it is finished."""

import os
import signal
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gridsettle.readers.sources import why_not_opened
from gridsettle.readers.tables.mapping import MAPPING_ENDING
from gridsettle.rules.market import MARKET_FILE
from gridsettle.store.sources import Outcome

QUIET_SECONDS = 1
_QUIET_IN_MID_LINE_SECONDS = 15
_BINARY_MARKS = (b"PAR1", b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_OF_A_STORE = ("-wal", "-shm", "-worker", "-journal")


class Listed(NamedTuple):
    """`stamp` changes with the file, and with any mapping beside it."""

    path: Path
    stamp: str
    status: os.stat_result

    @property
    def is_mapping(self) -> bool:
        return self.path.name.lower().endswith(MAPPING_ENDING)

    def is_unchanged_since(self, known: Outcome | None) -> bool:
        """Since it was taken, whatever has become of the mappings."""
        return (
            known is not None and known.outcome != "refused" and known.stamp.split()[:2] == self.stamp.split()[:2]
        )

    def is_as_read(self, known: Outcome | None) -> bool:
        """Store format 1 stamped a file by itself alone."""
        return known is not None and known.stamp in (
            self.stamp,
            _stamp(self.status) * (known.outcome == "unlisted"),
        )


def listed(folder: Path) -> dict[str, Listed]:
    """By name, oldest first. Raises OSError if the folder cannot be read."""
    files = []
    for path in folder.iterdir():
        if not (path.name.lower() == MARKET_FILE or path.name.endswith(_OF_A_STORE) or why_not_opened(path)):
            with suppress(FileNotFoundError):
                files.append(Listed(path, "", path.stat() if path.exists() else path.lstat()))
    mappings = sorted((file.path.name, _stamp(file.status)) for file in files if file.is_mapping)
    more = f" {zlib.crc32(ascii(mappings).encode()):x}" if mappings else ""
    files.sort(key=lambda file: (file.status.st_mtime_ns, file.path.name))
    return {file.path.name: file._replace(stamp=_stamp(file.status) + more) for file in files}


def mappings_among(files: dict[str, Listed]) -> list[Path]:
    return sorted(file.path for file in files.values() if file.is_mapping)


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_mtime_ns}"


def is_finished(path: Path, status: os.stat_result, quiet_seconds: float) -> bool:
    if quiet_seconds < QUIET_SECONDS:
        return False
    if not path.is_file() or not os.access(path, os.R_OK):
        return True  # so that it is refused, with its cause
    with path.open("rb") as file:
        if _is_open_for_writing(file.fileno()):
            return False
        is_binary = file.read(4).startswith(_BINARY_MARKS)
        file.seek(max(status.st_size - 2, 0))
        ends_a_line = file.read().strip(b"\0")[-1:] in (b"\n", b"\r", b">", b"'")
    return (
        is_binary or ends_a_line or path.suffix.lower() == ".toml" or quiet_seconds >= _QUIET_IN_MID_LINE_SECONDS
    )


def _is_open_for_writing(descriptor: int) -> bool:
    """Linux grants no read lease on such a file. Elsewhere, and on another user's file, we cannot tell."""
    if sys.platform == "linux":
        import fcntl

        try:
            # A writer that came during the lease would otherwise end this process with SIGIO.
            fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False
