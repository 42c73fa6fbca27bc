"""The journal: the decisions that facts alone cannot give back. An entry's id starts with its type."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from gridsettle.model.outputs import Output, Rejected
from gridsettle.model.periods import Span, moment_of

# By partition of a topic, the offset of the first message that had not been applied.
Offsets = dict[int, int]


class MarketAdopted(Output):
    """The areas and rules that hold from now on. Each change is a new revision of the id `market`."""

    type: Literal["market"] = "market"
    at: str
    market: dict[str, Any] = Field(description="The market file, with every rule file written out")
    readings_before: Offsets | None = Field(None, description="Earlier readings were read under earlier markets")
    others_before: dict[str, Offsets] | None = Field(
        None, description="The same of the other input topics, where the length of periods has changed"
    )

    @property
    def applied(self) -> dict[str, Offsets]:
        return {"readings": self.readings_before or {}, **(self.others_before or {})}


class MeterMoved(Output):
    """A meter got a row in an area with another clock. Its earlier readings keep the clock that they were lent."""

    type: Literal["move"] = "move"
    meter: str
    readings_before: Offsets
    rows: list[tuple[int, int, str]] = Field(description="Its earlier rows: valid_from in seconds, version, area")


class InputBarred(Output):
    """An input that does not count, such as the later side of a conflict. `rejected` has its bytes."""

    type: Literal["rejection"] = "rejection"
    rejection: str = Field(description="The id on the rejected topic")
    place: str
    positions: list[int] = Field(description="In a run of readings, the values that do not count; none means all")
    answered_by: int | None = Field(None, description="The least version of the same fact that makes up for it")

    @classmethod
    def of(cls, rejected: Rejected, answered_by: int | None = None) -> "InputBarred":
        identity = rejected.id
        return cls(
            id=f"rejection/{identity}",
            rejection=identity,
            place=rejected.place,
            positions=rejected.positions,
            answered_by=answered_by,
        )


class Cleared(Output):
    """The balancing account was brought to a target, at the end of a span."""

    type: Literal["clearing"] = "clearing"
    at: str
    area: str
    start: str
    end: str
    balance: str = Field(description="Before the clearing")
    target: str
    shares: dict[str, str] = Field(description="By BRP; positive when paid to it")
    forced_despite: list[str] = Field(default_factory=list)
    corrects: str | None = Field(
        None, description="The id of an earlier clearing, to whose shares these are added"
    )

    @property
    def span(self) -> Span:
        return Span(moment_of(self.start), moment_of(self.end))


class Estimate(BaseModel):
    meter: str
    start: str
    minutes: int
    wh: list[int | None]


class Estimated(Output):
    """Readings that the operator filled in. Any real reading replaces them."""

    type: Literal["estimates"] = "estimates"
    readings: list[Estimate]


class MonthlyFee(BaseModel):
    brp: str
    month: str
    amount: str
    correction: bool = Field(False, description="A difference from what earlier runs charged for the month")


class DismissedLack(BaseModel):
    id: str
    text: str
    start: str
    end: str
    state: str = Field(description="A digest of what was lacking. Once that changes, the item is back")


class Dismissed(Output):
    """The operator has said that these items need not hold anything up."""

    type: Literal["dismissal"] = "dismissal"
    at: str
    area: str
    reason: str
    lacks: list[DismissedLack]


class Closed(Output):
    """A run: the span's records were made final, each in a revision that names this run."""

    type: Literal["close"] = "close"
    at: str
    area: str
    run: int
    start: str
    end: str
    forced_despite: list[str]
    clearings: list[str] = Field(description="The ids of those that this run bills")
    monthly_fees: list[MonthlyFee]

    @property
    def span(self) -> Span:
        return Span(moment_of(self.start), moment_of(self.end))


class InvoiceLine(BaseModel):
    date: str = Field(description="A local day; for a monthly fee, the month")
    item: Literal["imbalance", "fees", "activation", "clearing", "monthly_fee"]
    correction: bool = Field(description="A difference from what an earlier run made final")
    mwh: str = Field(description="Positive when long, or for a provider upward")
    amount: str = Field(description="Positive when owed by the party")


class Invoice(Output):
    """What one party owes for one run. With a total below 0 it is a credit note."""

    type: Literal["invoice"] = "invoice"
    at: str
    area: str
    number: int
    run: int
    start: str
    end: str
    timezone: str
    currency: str
    role: Literal["brp", "bsp"]
    party: str
    lines: list[InvoiceLine]
    total: str
    recovered_after: int | None = Field(
        None, description="Set where it was read back from its file: later runs than this bill only what it left"
    )

    @property
    def title(self) -> str:
        return "Credit note" if self.total.startswith("-") else "Invoice"

    @property
    def account(self) -> str:
        return f"{self.role}:{self.party}"

    @property
    def reference(self) -> str:
        return f"{self.area}-{self.number:06}"


class Part(Output):
    """A piece of a message, of any output topic, that is too large for the broker. Join the pieces in order."""

    type: Literal["part"] = "part"
    topic: str
    digest: str = Field(description="SHA-256 of the whole message")
    number: int = Field(description="Counts from 1")
    count: int
    base64: str


Entry = MarketAdopted | MeterMoved | InputBarred | Cleared | Estimated | Dismissed | Closed | Invoice | Part
