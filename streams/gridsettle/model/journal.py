"""The journal: the decisions that facts alone cannot give back. An entry's id starts with its type."""

from typing import Any, Literal

from pydantic import Field

from gridsettle.model.outputs import Output


class MarketAdopted(Output):
    """The areas and rules that hold from now on. Each change is a new revision of the id `market`."""

    type: Literal["market"] = "market"
    at: str
    market: dict[str, Any] = Field(description="The market file, with every rule file written out")


class InputBarred(Output):
    """An input that does not count, such as the later side of a conflict. `rejected` has its bytes."""

    type: Literal["rejection"] = "rejection"
    rejection: str = Field(description="The id on the rejected topic")
    place: str
    positions: list[int] = Field(description="In a run of readings, the values that do not count; none means all")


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


Entry = MarketAdopted | InputBarred | Cleared
