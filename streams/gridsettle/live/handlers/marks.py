"""Take the marks that stand among a delivery's facts."""

from gridsettle.live.intake import Intake
from gridsettle.model.messages import MarkMessage
from gridsettle.model.refusal import Refusal
from gridsettle.store import marks


def take_marks(intake: Intake) -> Intake:
    """Returns the intake of the other messages."""
    delivery, others = intake.delivery, []
    all_plain = delivery.parsed and len(delivery.parsed.meters) == len(delivery.payloads)
    if all_plain or b"complete_until" not in b"".join(delivery.payloads):
        return intake
    for index, payload in enumerate(delivery.payloads):
        if not MarkMessage.is_meant(payload):
            others.append(index)
        elif intake.barred_in(index) is None:
            try:
                mark = MarkMessage.parse(payload)
                until = mark.until(intake.market.area(mark.area).clock)
                marks.add(intake.tx, mark.area, delivery.table, mark.version, until)
            except Refusal as refusal:
                intake.reject(index, str(refusal))
    return intake.of(delivery.only(others))
