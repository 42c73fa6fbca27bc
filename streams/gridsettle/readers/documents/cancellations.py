"""Which series of metered data are cancelled, and by what."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import quoted
from gridsettle.readers.documents.channels import Cancellation, Message, Series


class Cancellations:
    def __init__(self, cancellations: Iterable[Cancellation], series: Iterable[Series]) -> None:
        self._cancelled: dict[Message | Series, Cancellation] = {}
        self._met: set[Cancellation] = set()
        self._cut: set[Cancellation] = set()
        numbered, located = defaultdict[str, list[Series]](list), defaultdict[str, list[Series]](list)
        for each in series:
            numbered[each.message.number].append(each)
            located[each.location].append(each)
        for cancellation in cancellations:
            found: Sequence[Message | Series]
            if isinstance(target := cancellation.target, str):
                found = _of_message(cancellation, numbered[target] if target else [])
            else:
                found = self._of_span(cancellation, target, located[target.location])
            self._cancelled |= dict.fromkeys(found, cancellation)
            self._met.update([cancellation] if found else [])

    def of(self, series: Series) -> Cancellation | None:
        return self._cancelled.get(series.message) or self._cancelled.get(series)

    def why_open(self, cancellation: Cancellation) -> str | None:
        """For one that cannot be carried out in full."""
        target, source = cancellation.target, cancellation.source
        advice = "readings that were taken from it still count, until newer ones correct them"
        if not target:
            return f"{source}: cancels a message, but no RFF+ACW says which; {advice}"
        if isinstance(target, str):
            what = f"the message {quoted(target)}"
        else:
            when = f"from {utc_text(target.span.start)} to {utc_text(target.span.end)}"
            what = f"the {target.product.code} of {quoted(target.location)} {when}"
        if cancellation in self._cut:
            return f"{source}: cancels {what}, which is only a part of an earlier series; {advice}"
        if cancellation not in self._met:
            return f"{source}: cancels {what}, which is not among its sender's files here; {advice}"
        return None

    def _of_span(self, cancellation: Cancellation, target: Series, series: list[Series]) -> list[Series]:
        found = []
        for each in series:
            is_same = each.product == target.product and each.message.shares_sender(cancellation.message)
            if is_same and _is_earlier(each, cancellation) and each.span.overlaps(target.span):
                if each.span.within(target.span) == each.span:
                    found.append(each)
                else:
                    self._cut.add(cancellation)
        return found


def _of_message(cancellation: Cancellation, series: list[Series]) -> list[Message]:
    """A message that is sent anew under the same number, after its cancellation, stands."""
    own = [each for each in series if each.message.shares_sender(cancellation.message)]
    earlier = [each for each in own if _is_earlier(each, cancellation)]
    return [each.message for each in earlier or own]


def _is_earlier(series: Series, cancellation: Cancellation) -> bool:
    created, cancelled = series.message.created, cancellation.message.created
    return created is None or cancelled is None or created <= cancelled
