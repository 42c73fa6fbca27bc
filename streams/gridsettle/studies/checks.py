"""Refuse a parameter that makes no sense. Each check returns the value as the models use it."""

from gridsettle.model import fields, limits
from gridsettle.model.refusal import Refusal, at_place, quoted

# The models divide by their positive parameters, and by the squares of some.
_SMALLEST = 1e-9


def number(name: str, value: float, least: float = -limits.PRICE, most: float = limits.PRICE) -> float:
    if not least <= (found := _as_float(name, value)) <= most:
        side = f"below {least:,}" if found < least else f"above {most:,}"
        raise Refusal(f"{name}: {found:.12g} is {side}")
    return found


def positive(name: str, value: float) -> float:
    if _as_float(name, value) <= 0:
        raise Refusal(f"{name}: {value} is not above 0")
    return number(name, value, _SMALLEST)


def share(name: str, value: float, *, inclusive: bool = False) -> float:
    """A probability, or a part of a whole. Only with `inclusive` may it be 0 or 1."""
    found, margin = _as_float(name, value), 0 if inclusive else _SMALLEST
    if not margin <= found <= 1 - margin:
        bounds = "from 0 to 1" if inclusive else "above 0 and below 1"
        raise Refusal(f"{name}: {found:.12g} is not {bounds}; write 5% as 0.05")
    return found


def count(name: str, value: int, least: int) -> int:
    with at_place(name):
        return fields.whole_number(least, 1_000_000)(value)


def _as_float(name: str, value: float) -> float:
    try:
        if (found := float(value)) == found:
            return found
    except (TypeError, ValueError, OverflowError):
        pass
    raise Refusal(f"{name}: {quoted(value)} is not a number")
