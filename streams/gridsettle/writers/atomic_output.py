"""Output is written aside, and takes the place of older files only when all of it is whole."""

import errno
import os
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from gridsettle.model.refusal import Refusal


def writable_home(folder: Path, option: str) -> Path:
    """The folder, or the nearest above it that exists."""
    home = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not home.is_dir():
        raise Refusal(f"{option}: {home} is not a folder")
    if not os.access(home, os.W_OK):
        raise Refusal(f"{option}: {home}: {os.strerror(errno.EACCES)}")
    return home


def folder_beside(out: Path) -> TemporaryDirectory[str]:
    """On the same file system as `out`, so that moving a file there is one step."""
    return TemporaryDirectory(prefix=".gridsettle-", dir=writable_home(out, "--out"))


def check_replaceable(paths: Iterable[Path], inputs: Iterable[Path]) -> None:
    existing = [path for path in inputs if path.exists()]
    for path in paths:
        if path.is_dir():
            raise Refusal(f"--out: {path} is a folder, where a result file has to go")
        if path.exists() and any(map(path.samefile, existing)):
            raise Refusal(f"--out: the results would overwrite the input {path}; choose another folder")
