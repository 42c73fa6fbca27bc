"""An EDIFACT interchange as segments, checked against the counts in its trailers."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from typing import NamedTuple

from pydifact.control.characters import Characters
from pydifact.exceptions import EDISyntaxError
from pydifact.token import Token
from pydifact.tokenizer import Tokenizer

from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.containers.text import encoding_of

_USUAL = "UNA:+.? '"
_CHARACTER_SETS = {
    **dict.fromkeys("ABC", "iso-8859-1"),
    **{letter: f"iso-8859-{part}" for letter, part in zip("DEFGHIJK", (2, 5, 7, 3, 4, 6, 8, 9), strict=True)},
    **dict.fromkeys("WY", "utf-8"),
}


class Segment(NamedTuple):
    number: int
    elements: list[list[str]]

    @property
    def tag(self) -> str:
        return self.part(0)

    def part(self, element: int, component: int = 0) -> str:
        """Element 0 is the tag. What is absent is ""."""
        parts = self.elements[element] if element < len(self.elements) else []
        return parts[component].strip() if component < len(parts) else ""


class Interchange(NamedTuple):
    """`decimal_mark` is None without a UNA, since senders then use either."""

    decimal_mark: str | None
    segments: Iterator[Segment]


def interchange(data: bytes, source: str, skim: int | None = None) -> Interchange:
    """A skim keeps only the first `skim` and the last of each run of dated quantities, and checks no count."""
    text, characters, mark = _decoded(data, source).lstrip("\ufeff \t\r\n"), Characters.from_str(_USUAL), None
    if text.startswith("UNA"):
        if len(set(text[3:7] + text[8:9])) < 5 or text[5] not in ".,":
            raise Refusal(f"{source}, UNA: {quoted(text[:9])} does not give separators and a decimal mark")
        characters, mark, text = Characters.from_str(text[:9]), text[5], text[9:]
        if characters.escape_character == " ":  # a space says that there is none
            characters = characters.with_control_character("escape_character", "\0")
    # Lines may be broken anywhere.
    breaks = "".join(set("\r\n") - {characters.segment_terminator})
    text = re.sub(f"[{breaks}]", "", text).strip(" \x1a")
    if skim is None:
        return Interchange(mark, _counted(_segments(text, characters, source), source))
    end = re.escape(characters.segment_terminator)
    rest = rf"[^{end}]*+{end}\s*+"
    quantity = f"(?:QTY{rest}(?:DTM{rest})++(?:STS{rest})*+)"
    text = re.sub(f"({quantity}{{{skim}}})(?:{quantity}(?=QTY))++", r"\1", text)
    return Interchange(mark, _segments(text, characters, source))


def _decoded(data: bytes, source: str) -> str:
    encoding = encoding_of(data[:64]) or "utf-8"
    if encoding == "utf-8" and not data.startswith(BOM_UTF8):
        named = re.search(rb"UNB.UNO([A-Z])", data[:200])
        if not named or named[1].decode() not in _CHARACTER_SETS:
            raise Refusal(f"{source}, UNB: names no character set that is known, such as UNOC")
        encoding = _CHARACTER_SETS[named[1].decode()]
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise Refusal(f"{source}: is cut short or damaged: not {encoding.upper()} throughout") from None


def _segments(text: str, characters: Characters, source: str) -> Iterator[Segment]:
    number, elements = 1, [[""]]
    try:
        for token in Tokenizer().get_tokens(text, characters):
            if token.type is Token.Type.CONTENT:
                elements[-1][-1] = token.value
            elif token.type is Token.Type.COMPONENT_SEPARATOR:
                elements[-1].append("")
            elif token.type is Token.Type.DATA_SEPARATOR:
                elements.append([""])
            else:
                yield Segment(number, elements)
                number, elements = number + 1, [[""]]
    except EDISyntaxError:
        elements = []
    if elements != [[""]]:
        raise Refusal(f"{source}, segment {number}: is cut short: it has no end")


def _counted(segments: Iterator[Segment], source: str) -> Iterator[Segment]:
    opened: int | None = None
    messages = groups = 0
    last = None
    for last in segments:
        place = f"{source}, segment {last.number}"
        is_envelope = last.tag in ("UNB", "UNG", "UNH", "UNE", "UNZ")
        if not re.fullmatch("[A-Z]{3}", last.tag) or is_envelope != (opened is None):
            raise Refusal(f"{place}: {quoted(last.tag)} cannot stand here; the file is damaged")
        if last.tag == "UNH":
            opened, messages = last.number, messages + 1
        groups += last.tag == "UNG"
        if last.tag in ("UNT", "UNZ"):
            found = last.number - opened + 1 if opened is not None else groups or messages
            if last.part(1).lstrip("0") != str(found).lstrip("0"):
                raise Refusal(f"{place}, {last.tag}: counts {quoted(last.part(1))} where there are {found}")
            opened, messages, groups = (None, messages, groups) if last.tag == "UNT" else (None, 0, 0)
        yield last
    if last is None or last.tag != "UNZ":
        raise Refusal(f"{source}: is cut short: it does not end with UNZ")
