"""Hand the balancing account's surplus back to the BRPs, or charge them its deficit."""

from collections.abc import Mapping

from gridsettle.model.refusal import Refusal
from gridsettle.model.units import apportion


def shares(balance_cents: int, target_cents: int, metered_wh: Mapping[str, int]) -> dict[str, int]:
    """What brings the balance to the target, pro rata of metered volume. Positive is paid to the BRP."""
    brps = sorted(brp for brp, wh in metered_wh.items() if wh)
    if not brps:
        raise Refusal("no energy was metered in the span, so there is nobody to clear the account with")
    return dict(zip(brps, apportion(balance_cents - target_cents, [metered_wh[brp] for brp in brps]), strict=True))
