"""What the web server asks of the service that it belongs to."""

from typing import Protocol

from gridsettle.model.lacks import Unseen


class Condition(Protocol):
    def lag(self) -> dict[str, int] | None:
        """By table. None means that the service is not ready."""

    def write_troubles(self) -> tuple[bool, int]:
        """Whether writes to Kafka are stalled, and how many topics have too few replicas."""

    async def unseen(self) -> Unseen:
        """The files and messages that the store has not taken."""
