"""Reject the readings of a loss or correction meter, whether they come after its row or before."""

import numpy as np
from msgspec.json import encode

from gridsettle.live.intake import Delivery, Intake
from gridsettle.model.consecutive_readings import Runs
from gridsettle.model.periods import MINUTE, Span, utc_text
from gridsettle.model.values import Values
from gridsettle.settle.bearer_readings import unwanted_reading


def reject_messages(intake: Intake, meters: list[str], runs: Runs, pieces: Values) -> None:
    """A run's key is the index of its message, and a piece's origin a position in the runs' values."""
    owner = np.searchsorted(runs.first, pieces.origin, "right") - 1
    for run in np.unique(owner).tolist():
        own = pieces.take(owner == run)
        span = Span(int(own.start.min()), int((own.start + own.seconds).max()))
        positions = set((own.origin - runs.first[run]).tolist())
        intake.reject(int(runs.key[run]), unwanted_reading(meters[run], span), positions, for_good=False)


def reject_stored(intake: Intake, meters: list[str], stored: Values, before: Values, after: Values) -> None:
    """Those that a meter row has just made a bearer's. Their messages are gone, so they are written anew."""
    sent = stored.take(np.isin(stored.origin, np.setdiff1d(after.origin, before.origin)) & (stored.version >= 0))
    if not sent.size:
        return
    runs = Runs.of(sent)
    for key, start, seconds, length, version, _, first in zip(*(c.tolist() for c in runs[:-1]), strict=True):
        message = {"meter": meters[key], "start": utc_text(start), "minutes": seconds // MINUTE}
        payload = encode(message | {"wh": runs.wh[first : first + length].tolist(), "version": version})
        delivery = Delivery("readings", [payload], [f"meter {meters[key]}"].__getitem__)
        reason = unwanted_reading(meters[key], Span(start, start + seconds * length))
        intake.of(delivery).reject(0, reason, for_good=False)
