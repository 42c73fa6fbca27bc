"""One number for each input row, which leads back to its file and row."""

from bisect import bisect_right

import numpy as np

from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import Flags, Ints
from gridsettle.readers.sheet import Place


class Origins:
    def __init__(self) -> None:
        self._firsts = [0]
        self._places: list[Place] = []

    @property
    def count(self) -> int:
        return self._firsts[-1]

    def add(self, place: Place, rows: int) -> int:
        """Returns the origin of the first of these rows."""
        self._places.append(place)
        self._firsts.append(self._firsts[-1] + rows)
        return self._firsts[-2]

    def place(self, origin: int) -> str:
        sheet = bisect_right(self._firsts, origin) - 1
        return self._places[sheet](int(origin) - self._firsts[sheet])

    def conflict(self, first: int, second: int, fact: str, start: int | None, version: int) -> Refusal:
        when = "" if start is None else f" at {utc_text(start)}"
        return Refusal(
            f"{self.place(second)}: conflicts with {self.place(first)}: both are version {version} "
            f"of {fact}{when}, and they differ; give the right one a higher version"
        )


class OriginSet:
    """Takes one bit for each origin."""

    def __init__(self) -> None:
        self._bytes = np.zeros(0, np.uint8)

    def add(self, origins: Ints) -> None:
        if len(origins) and (needed := int(origins.max()) // 8 + 1) > len(self._bytes):
            self._bytes = np.append(self._bytes, np.zeros(needed, np.uint8))
        np.bitwise_or.at(self._bytes, origins >> 3, (128 >> (origins & 7)).astype(np.uint8))

    def among(self, first: int, count: int) -> Flags:
        flags = np.zeros(first % 8 + count, bool)
        known = np.unpackbits(self._bytes[first // 8 : (first + count + 7) // 8])[: len(flags)]
        flags[: len(known)] = known
        return flags[first % 8 :]
