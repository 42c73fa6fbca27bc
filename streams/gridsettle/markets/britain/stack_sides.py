"""Which sides of which periods a file of stacks has, and from which of Elexon's runs."""

from collections.abc import Iterator

from gridsettle.model.units import Ints

_OTHER = {"offer": "bid", "bid": "offer"}


class Sides:
    """A side is told by its period's start, and `offer` or `bid`. A run is told by its version."""

    def __init__(self) -> None:
        self.said_empty: set[tuple[int, str]] = set()
        self._runs: dict[tuple[int, str], set[int]] = {}

    def has(self, side: str, starts: Ints, runs: Ints) -> None:
        for start, run in set(zip(starts.tolist(), runs.tolist(), strict=True)):
            self._runs.setdefault((start, side), set()).add(run)

    def of_several_runs(self) -> list[tuple[int, str]]:
        return sorted(side for side, runs in self._runs.items() if len(runs) > 1)

    def empty(self) -> Iterator[tuple[int, str, int]]:
        """Each with the other side's run. A file with both sides is whole, so a side that it lacks is empty."""
        is_whole = {side for _, side in self._runs} == _OTHER.keys()
        lacking = {(start, _OTHER[side]) for start, side in self._runs if is_whole} - self._runs.keys()
        for start, side in sorted(self.said_empty | lacking):
            yield start, side, max(self._runs.get((start, _OTHER[side]), [1]))
