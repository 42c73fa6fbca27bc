"""`gridsettle.explain`: how a period's prices and a BRP's record came about."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from gridsettle.analysis import explanation
from gridsettle.analysis.explanation import Document
from gridsettle.analysis.loss_working import ENERGY_FIELDS
from gridsettle.api.display import Answer, Block, records_table
from gridsettle.api.frames import frame_of
from gridsettle.api.inputs import AnyPath, PathOrFrame, Read, Subject, overrides_of
from gridsettle.api.notices import as_warnings
from gridsettle.api.stack_display import flat_rows, stack_blocks
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import NO_OVERRIDES

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Answer):
    _document: Document
    _brp: str | None

    @property
    def direction(self) -> str | None:
        """short, long or balanced; None where it is not known."""
        direction: str | None = self._document["direction"]
        return direction

    @cached_property
    def prices(self) -> "DataFrame":
        """Each price, with its formula in symbols and in numbers. Empty while the period waits."""
        return frame_of(("name", "formula", "numbers", "exact", "rounded"), self._document["prices"], ["rounded"])

    @cached_property
    def bids(self) -> "DataFrame":
        columns = ("bid", "direction", "mwh", "price", "product", "bsp", "sets_price")
        return frame_of((*columns, *["area"] * ("group" in self._document)), self._document["bids"], ["mwh"])

    @cached_property
    def stack(self) -> "DataFrame":
        """Where the price comes from a stack: each bid, with the MWh that each step left of it. Else empty."""
        rows = list(flat_rows(stack)) if (stack := self._document["stack"]) else []
        columns = list(rows[0]) if rows else ["bid"]
        return frame_of(columns, rows, [name for name in columns if name.endswith("mwh")])

    @cached_property
    def steps(self) -> "DataFrame":
        """From the BRP's volumes to its amount."""
        rows = (record | step for record in self._document["records"] for step in record["steps"])
        return frame_of(("portfolio", "name", "formula", "numbers", "result"), rows, ["result"])

    @cached_property
    def grid_areas(self) -> "DataFrame":
        """The sums of each grid area whose loss the BRP bears, and what it takes of it."""
        rows = (record | each for record in self._document["records"] for each in record.get("grid_areas", ()))
        return frame_of(("portfolio", "grid_area", *ENERGY_FIELDS, "missing_meters"), rows, ENERGY_FIELDS)

    def to_dict(self) -> Document:
        return deepcopy(self._document)

    def _blocks(self) -> Iterator[Block]:
        document = self._document
        rules, waiting = document["rules"], document["waiting"]
        system = f"the system is {self.direction}" if self.direction else "the direction is not known"
        state = f"waits: {waiting['detail']}" if waiting else system
        yield f"{document['area']}, {document['start']}, in {document['currency']}: {state}"
        yield f"Rules: {rules['name']} {rules['version']}. {rules['title']}"
        if group := document.get("group"):
            others = ", ".join(name for name in group if name != document["area"])
            yield f"Priced together with {others}." if others else "A bottleneck parts it from its coupled areas."
        if document["stale"]:
            yield "The facts have changed since the last revision. This is what they give now."
        if document["stack"]:
            yield from ("", *stack_blocks(document["stack"]))
        elif bids := [bid | {"sets_price": "yes" * bid["sets_price"]} for bid in document["bids"]]:
            yield from ("", *records_table(bids, labels=2 + bool(group)))
        yield ""
        yield from (_working(*price.values()) for price in document["prices"])
        yield from map(_revision, document["price_revisions"])
        for record in document["records"]:
            counts = f"{record['missing_meters']} meters missing, {record['estimated_meters']} estimated"
            yield f"\n{self._brp}, {record['portfolio']} portfolio: {counts}"
            yield from records_table(record["schedules"], labels=3)
            yield from (_working(*step.values()) for step in record["steps"])
            yield from map(_revision, record["revisions"])


def explain(
    *paths: PathOrFrame,
    start: date | str,
    brp: str | None = None,
    area: str | None = None,
    rules: AnyPath | None = None,
    parameters: Mapping[str, object] | None = None,
    store: str | None = None,
    read: Read = None,
) -> Explanation:
    """Work through the period that holds `start`, as `gridsettle explain` does. Without `brp`, only its prices.

    `store` is the URL of a store, in place of paths. The other arguments are as in `replay`.
    """
    overrides = overrides_of(rules, parameters)
    if not paths and overrides != NO_OVERRIDES:
        raise Refusal("a store's records are explained by its own rules; --rules and --set are for files")
    with as_warnings(), Subject(paths, read, store).opened(overrides) as basis:
        chosen = basis.market.chosen(area)
        return Explanation(explanation.explain(basis, chosen, explanation.period_at(chosen, str(start)), brp), brp)


def _working(*sides: str) -> str:
    return "  " + " = ".join(dict.fromkeys(sides))


def _revision(revision: Document) -> str:
    changes = ", ".join(f"{name} {old} to {new}" for name, (old, new) in revision["changes"].items())
    what = "first published" if revision["revision"] == 1 else "withdrawn" if revision["withdrawn"] else changes
    return (
        f"  revision {revision['revision']}, {revision['revised_at']}, {revision['status']}: {what or 'no change'}"
    )
