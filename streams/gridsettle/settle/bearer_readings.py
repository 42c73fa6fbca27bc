"""Why a reading for a loss or correction meter does not count.

It is kept all the same, so that it counts if the meter's row turns out to have the wrong kind.
"""

from gridsettle.model.periods import Span
from gridsettle.model.refusal import quoted

_CAUSE = "which takes its grid area's loss and has no readings"


def unwanted_reading(meter: str, span: Span) -> str:
    return f"meter: {quoted(meter)} is a loss or correction meter, {_CAUSE}; those from {span} count for nothing"


def is_unwanted_reading(reason: str) -> bool:
    return reason.startswith("meter: ") and reason.endswith(" count for nothing") and _CAUSE in reason
