"""Zip and gzip files, unpacked to a scratch folder within limits."""

import gzip
import lzma
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import stat_result
from pathlib import Path
from typing import IO, Any

from gridsettle.model import limits
from gridsettle.model.refusal import Refusal

ZIP_MARKS = (b"PK\3\4", b"PK\5\6")
_GZIP_MARK = b"\x1f\x8b"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_ALWAYS_ALLOWED_BYTES = 32 << 20
_BLOCK_BYTES = 1 << 20
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, OverflowError, OSError)


@dataclass(frozen=True)
class Member:
    """An unpacked file. It reads like a Path, and shows the name that it has in its archive."""

    path: Path
    label: str
    name: str
    depth: int

    def __str__(self) -> str:
        return self.label

    def __fspath__(self) -> str:
        return str(self.path)

    def open(self, mode: str = "r", **options: Any) -> Any:
        return self.path.open(mode, **options)

    def stat(self) -> stat_result:
        return self.path.stat()

    def read_bytes(self) -> bytes:
        return self.path.read_bytes()


File = Path | Member


def is_archive(file: File, head: bytes) -> bool:
    """A workbook is a zip too, but no archive."""
    if not head.startswith(ZIP_MARKS):
        return head.startswith(_GZIP_MARK)
    with opened_zip(file) as archive:
        return _WORKBOOK_PARTS.isdisjoint(archive.namelist())


@contextmanager
def opened_zip(file: File) -> Iterator[zipfile.ZipFile]:
    with _refusing_damage(file), zipfile.ZipFile(file) as archive:
        yield archive


def room_for(file: File, most_bytes: int) -> int:
    """How much the file may unpack to."""
    return min(max(file.stat().st_size * limits.UNZIPPED_RATIO, _ALWAYS_ALLOWED_BYTES), most_bytes)


def too_large(file: File, room: int) -> Refusal:
    return Refusal(f"{file}: unpacks to more than {room >> 20:,} MiB, the limit for its size; unpack it yourself")


class Unpacker:
    """The unpacked files last as long as this does."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._room = self._bytes = self._files = 0

    def members(self, file: File) -> list[Member]:
        """An archive within an archive shares the limits of the outermost."""
        depth = file.depth + 1 if isinstance(file, Member) else 1
        if depth > limits.ARCHIVE_DEPTH:
            raise Refusal(f"{file}: archives are nested deeper than the limit of {limits.ARCHIVE_DEPTH}")
        if depth == 1:
            self._room, self._bytes, self._files = room_for(file, limits.UNZIPPED_BYTES), 0, 0
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="gridsettle-"))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        folder = Path(tempfile.mkdtemp(dir=self._folder))
        with file.open("rb") as raw:
            if raw.read(2) == _GZIP_MARK:
                raw.seek(0)
                with _refusing_damage(file), gzip.open(raw) as packed:
                    path = self._copied(file, packed, folder / "content")
                return [Member(path, str(file), re.sub(r"(?i)\.gz$", "", file.name), depth)]
        with opened_zip(file) as archive:
            return list(self._unzipped(file, archive, folder, depth))

    def _unzipped(self, file: File, archive: zipfile.ZipFile, folder: Path, depth: int) -> Iterator[Member]:
        entries = sorted((entry for entry in archive.infolist() if not entry.is_dir()), key=lambda e: e.filename)
        self._files += len(entries)
        if self._files > limits.ARCHIVE_FILES:
            raise Refusal(f"{file}: holds more files than the limit of {limits.ARCHIVE_FILES:,}")
        if self._bytes + sum(entry.file_size for entry in entries) > self._room:
            raise too_large(file, self._room)
        for number, entry in enumerate(entries):
            if entry.flag_bits & 1:
                raise Refusal(f"{file}: is locked with a password; unpack it yourself")
            name = re.split(r"[/\\]", entry.filename)[-1]
            # Only a market file's neighbours need their names, and no name chooses a folder.
            path = folder / name if re.fullmatch(r"[\w -][\w .-]{0,80}\.toml", name) else folder / str(number)
            with archive.open(entry) as packed:
                path = self._copied(file, packed, folder / str(number) if path.exists() else path)
            yield Member(path, f"{file}/{entry.filename}", name, depth)

    def _copied(self, file: File, packed: IO[bytes] | gzip.GzipFile, path: Path) -> Path:
        with path.open("wb") as copy:
            while block := packed.read(_BLOCK_BYTES):
                self._bytes += len(block)
                if self._bytes > self._room:
                    raise too_large(file, self._room)
                copy.write(block)
        return path


@contextmanager
def _refusing_damage(file: File) -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except (*_DAMAGE, NotImplementedError, ValueError, IndexError) as error:
        raise Refusal(f"{file}: cannot be unpacked, and may be cut short or damaged: {error}") from None
