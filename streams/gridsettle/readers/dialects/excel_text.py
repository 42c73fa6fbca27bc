"""Excel's `="007"`, with which an export keeps a spreadsheet from taking a cell for a number."""

import re

import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = r'^="\s*([^"]*?)\s*"$'


def unwrapped(texts: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(texts, _FORMULA, r"\1")


def unwrapped_text(text: str) -> str:
    return re.sub(_FORMULA, r"\1", text) if text.startswith("=") else text


def as_quoted(lines: str, separator: str) -> str:
    """Without the sign before it, a CSV reader takes the quote for one, and keeps a separator inside."""
    if '="' not in lines:
        return lines
    edge = re.escape(separator)
    return re.sub(rf'(?<![^{edge}\n])=("[^"\n]*")(?![^{edge}\r\n])', r"\1", lines)
