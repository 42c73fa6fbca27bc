"""A text file as blocks of whole lines in UTF-8, whatever its encoding and line ends."""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from gridsettle.model import limits
from gridsettle.model.refusal import Refusal
from gridsettle.readers.containers.archives import File

_HEAD_BYTES = 4096
_LONGEST_LINE_BYTES = 1 << 20
_CACHED_BYTES = 1 << 19
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# What Western European text in Windows-1252 does not hold, and other code pages or damage put there.
_WESTERN = "àáâäåæçèéêëíîïñóôöøúüßÁÄÅÆÇÉÑÓÖØÜ€°§\xa0\u2013\u2014\u2018\u2019\u201c\u201d"
_NOT_WESTERN = re.compile(f"[^\x00-\x7f{_WESTERN}]|[^\x00-\x7f]{{4}}")


class Block(NamedTuple):
    text: bytes
    first_line: int
    lines: int
    bytes_read: int
    may_have_quotes: bool


def head_of(file: File, size: int = _HEAD_BYTES) -> bytes:
    with file.open("rb") as opened:
        head: bytes = opened.read(size)
    return head


def encoding_for(head: bytes, given: str | None) -> str | None:
    """As `encoding_of`, but the user's where the bytes only allow UTF-8, and do not show it."""
    found = encoding_of(head)
    return given if given and found == "utf-8" and not head.startswith(codecs.BOM_UTF8) else found


def encoding_of(head: bytes) -> str | None:
    """None for what is not text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" not in head[:64]:
        return "utf-8"
    even, odd = head[:64:2], head[1:64:2]
    if all(even) and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if all(odd) and even.count(0) > len(even) / 2 else None


def rough_text(head: bytes) -> str:
    """Good enough to tell what a file is, but not to read it: what cannot be decoded is dropped."""
    return head.decode(encoding_of(head) or "latin-1", errors="ignore")


def whole(path: File) -> bytes:
    """A document, which is parsed in one piece."""
    if path.stat().st_size > limits.DOCUMENT_BYTES:
        raise Refusal(f"{path}: is larger than the limit of {limits.DOCUMENT_BYTES >> 20} MiB for a document")
    return path.read_bytes()


def blocks(path: File, encoding: str, size: int) -> Iterator[Block]:
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)()
    rest, line = b"", 1
    with path.open("rb") as file:
        if file.read(3) != codecs.BOM_UTF8:
            file.seek(0)
        while True:
            data = _read_to_line_end(file, size)
            ended = not file.peek(1)
            try:
                data = rest + (decoder.decode(data, ended).encode() if decoder else data)
            except UnicodeError:
                raise Refusal(f"{path}: is cut short or damaged: not {encoding.upper()} throughout") from None
            if data.find(b"\n") < 0 and (ended or data.count(b"\r") > 1):
                data = data.replace(b"\r", b"\n")
            line_ends, is_ascii, has_quotes = _glance(data)
            cut = len(data) if ended else _last_row_end(data, has_quotes)
            text, rest = data[:cut], data[cut:]
            if not cut and len(rest) > _LONGEST_LINE_BYTES:
                raise Refusal(f"{path}, row {line}: is longer than {_LONGEST_LINE_BYTES:,} bytes")
            if text:
                lines = line_ends - rest.count(b"\n") + (text[-1:] != b"\n")
                yield Block(text if is_ascii else _as_utf8(text, path, line), line, lines, file.tell(), has_quotes)
                line += lines
            if ended:
                return


def _read_to_line_end(file: BinaryIO, size: int) -> bytes:
    """Finds the end first, which saves joining two reads."""
    start = file.tell()
    file.seek(start + size)
    more = len(file.readline(min(size, _LONGEST_LINE_BYTES)))
    file.seek(start)
    return file.read(size + more)


def _glance(data: bytes) -> tuple[int, bool, bool]:
    """Its line ends, whether it is ASCII, and whether it has a quote: all three while a piece is in the cache."""
    letters, line_ends, is_ascii, has_quotes = np.frombuffer(data, np.uint8), 0, True, False
    for at in range(0, len(data), _CACHED_BYTES):
        piece = letters[at : at + _CACHED_BYTES]
        is_ascii = is_ascii and int(piece.max()) < 128
        line_ends += int(np.count_nonzero(piece == ord("\n")))
        has_quotes = has_quotes or data.find(b'"', at, at + _CACHED_BYTES) >= 0
    return line_ends, is_ascii, has_quotes


def _last_row_end(data: bytes, has_quotes: bool) -> int:
    """A line end inside quotes does not end a row."""
    end = data.rfind(b"\n") + 1
    if not has_quotes:
        return end
    cut, quotes = end, data.count(b'"', 0, end)
    while quotes % 2 and end - cut < _LONGEST_LINE_BYTES:
        earlier = data.rfind(b"\n", 0, data.rfind(b'"', 0, cut)) + 1
        cut, quotes = earlier, quotes - data.count(b'"', earlier, cut)
    return cut if cut and not quotes % 2 else end


def _as_utf8(text: bytes, path: File, first_line: int) -> bytes:
    try:
        text.decode()
    except UnicodeDecodeError as error:
        western = text.decode("cp1252", errors="replace")
        if not _NOT_WESTERN.search(western):
            return western.encode()
        line = first_line + text.count(b"\n", 0, error.start)
        cause = (
            "is neither UTF-8 nor Western European text, and its code page cannot be told; "
            "save it as UTF-8, or name its encoding, as in --read encoding=cp1250"
        )
        raise Refusal(f"{path}, row {line}: {cause}") from None
    return text
