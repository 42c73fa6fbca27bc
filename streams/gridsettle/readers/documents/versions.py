"""Which of two documents stands. A revision is at most 999, so a status that outranks it adds thousands."""

import re
from collections import Counter

from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import counted
from gridsettle.readers.context import Context

FINAL = 1000
REDISPATCH = 1000
CANCELLED = 2000
TAKEN_BACK = ("A09", "A13")  # the docStatus of a cancelled or a withdrawn document


def dated_version(moment: int) -> int:
    """For documents that have no revision: 20250601220000 for one of 2025-06-01T22:00:00Z."""
    return int(re.sub(r"\D", "", utc_text(moment)))


def note_auctions(auctions: Counter[int], source: str, context: Context) -> None:
    """`auctions` counts the prices of each sequence. One is read, and none stands in for another."""
    wanted = context.options.auction
    others = sorted(set(auctions) - {wanted})
    if others and wanted not in auctions:
        held = " and ".join(map(str, others))
        context.fault(
            f"{source}: has no auction sequence {wanted}, only {held}; choose with --read auction={others[0]}"
        )
        return
    for other in others:
        context.warn(
            f"{source}: auction sequence {wanted} is read, and not the {counted(auctions[other], 'price')} "
            f"of sequence {other}; --read auction={other} reads those"
        )
