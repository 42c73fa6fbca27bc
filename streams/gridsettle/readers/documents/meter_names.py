"""Which meter each series of metered data is read as, given all the files and the rows of `meters`.

A series is either its bare location or LOCATION/PRODUCT. Two products that would replace each other never get
the same name.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from gridsettle.model.periods import Span
from gridsettle.model.refusal import quoted
from gridsettle.readers.documents.cancellations import Cancellations
from gridsettle.readers.documents.channels import FEED_IN, OFFTAKE, REACTIVE, Cancellation, Product, Series

# By meter, the kinds that its rows give it.
Kinds = Mapping[str, Collection[str]]


class Outline(NamedTuple):
    """One file without its values."""

    series: Sequence[Series]
    cancellations: Sequence[Cancellation]
    rename: Mapping[str, str]

    def names_in_isolation(self) -> list[str | None]:
        """By the file's own products alone: a location with several has a meter for each."""
        products = defaultdict(set)
        for each in (each for each in self.series if each.unread != REACTIVE):
            products[each.location].add(each.product.code)
        names = (_own(s.location, s.product) if len(products[s.location]) > 1 else s.location for s in self.series)
        return [None if s.unread == REACTIVE else name for s, name in zip(self.series, names, strict=True)]


class Verdict(NamedTuple):
    """A series that is not read has no meter."""

    meter: str | None
    warning: str = ""


class MeterNames:
    def __init__(self, outlines: Collection[Outline]) -> None:
        series = [each for outline in outlines for each in outline.series]
        self.cancellations = Cancellations((c for outline in outlines for c in outline.cancellations), series)
        self._spans = defaultdict[str, dict[Product, set[Span]]](dict)
        standing = [each for each in series if not each.unread and not self.cancellations.of(each)]
        # The profiles come first, since they decide whether a doubtful total is read.
        for each in sorted(standing, key=lambda each: each.product.may_be_total):
            if not self._profile_over(each):
                self._spans[each.location].setdefault(each.product, set()).add(each.span)

    def verdicts(self, outline: Outline, kinds: Kinds) -> list[Verdict]:
        """One for each of its series."""
        beside = defaultdict[str, set[Product]](set)
        for each in outline.series:
            if not each.unread and not self.cancellations.of(each):
                beside[each.location].add(each.product)
        listed = {name: kinds.get(outline.rename.get(name, name), ()) for name in self._possible(outline)}
        return [
            self._unread(each, listed) or self._named(each, beside[each.location], listed, alone != each.location)
            for each, alone in zip(outline.series, outline.names_in_isolation(), strict=True)
        ]

    def possible_meters(self, outline: Outline) -> set[str]:
        """Those whose kinds bear on its verdicts."""
        return {outline.rename.get(name, name) for name in self._possible(outline)}

    def _possible(self, outline: Outline) -> Iterator[str]:
        for each in outline.series:
            yield each.location
            yield from (_own(each.location, product) for product in (each.product, *self._spans[each.location]))

    def _unread(self, series: Series, listed: Kinds) -> Verdict | None:
        location, product = series.location, series.product
        if cancellation := self.cancellations.of(series):
            what = f"the message {quoted(series.message.number)} is cancelled by {cancellation.source}"
            return Verdict(None, f"{what}, so it is not read; `publish` takes back nothing that it sent before")
        if series.unread == REACTIVE:
            return Verdict(None, f"the reactive energy of {quoted(location)} is not read")
        cause = series.unread
        if not cause and (profile := self._profile_over(series)) and not listed[_own(location, product)]:
            cause = f"is a total, and the load profile {quoted(profile.code)} covers its time"
        return Verdict(None, f"{_described(series)} is not read: it {cause}") if cause else None

    def _named(self, series: Series, beside: set[Product], listed: Kinds, is_one_of_several: bool) -> Verdict:
        location, product = series.location, series.product
        own, kinds = _own(location, product), listed[location]
        if listed[own] and (is_one_of_several or product.direction not in kinds):
            return Verdict(own)
        rivals = set(self._rivals(series, beside))
        if kinds:
            free = [rival for rival in rivals if not listed[_own(location, rival)]]
            is_bare = not (product.direction == FEED_IN and OFFTAKE in kinds) and all(
                _rank(product, kinds) < _rank(rival, kinds) for rival in free
            )
        else:
            is_bare = product.direction != FEED_IN and not rivals
        if is_bare:
            is_odd = product.direction == OFFTAKE and FEED_IN in kinds and OFFTAKE not in kinds
            odd = f"{_described(series)} is offtake, but is read as that meter, which meters lists as production"
            return Verdict(location, odd * bool(is_odd))
        if listed[own]:
            return Verdict(own)
        if rivals:
            return Verdict(own, f"{quoted(location)} measures several products; this is the meter {own!r}")
        cause = f"since meters does not list {quoted(location)} as production alone"
        return Verdict(own, f"{_described(series)} is feed-in, and is read as the meter {own!r}, {cause}")

    def _rivals(self, series: Series, beside: set[Product]) -> Iterator[Product]:
        """Another code for the same direction at another time is the same meter, as after a meter's exchange."""
        product = series.product
        for other, spans in self._spans[series.location].items():
            if other != product and (
                other in beside
                or {other.direction, product.direction} == {OFFTAKE, FEED_IN}
                or (other.code and product.code and any(map(series.span.overlaps, spans)))
            ):
                yield other

    def _profile_over(self, series: Series) -> Product | None:
        for other, spans in self._spans[series.location].items() if series.product.may_be_total else ():
            is_alike = other.direction == series.product.direction and not other.may_be_total and not other.is_part
            if is_alike and any(map(series.span.overlaps, spans)):
                return other
        return None


def _own(location: str, product: Product) -> str:
    return f"{location}/{product.code}"


def _described(series: Series) -> str:
    product = f"the product {quoted(series.product.code)}" if series.product.code else "a line item"
    return f"{product} of {quoted(series.location)}" if series.location else product


def _rank(product: Product, kinds: Collection[str]) -> tuple[bool, ...]:
    """The lowest has the best claim to the bare location, whose rows have these kinds."""
    fits = product.direction == (OFFTAKE if OFFTAKE in kinds else FEED_IN)
    return not fits, not fits and product.direction is not None, product.is_part, product.may_be_total
