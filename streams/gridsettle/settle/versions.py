"""Which version of a fact stands, period by period, and which values repeat or contradict each other."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gridsettle.model.calendar import Calendar
from gridsettle.model.units import Flags, Ints, share
from gridsettle.model.values import Values, changes
from gridsettle.settle.split import slots

# Counting into a table of keys by periods beats sorting while the table is at most this sparse.
_CELLS_PER_PIECE = 16


class Conflict(NamedTuple):
    """The origins of two values with one version that disagree, and where they do."""

    first: int
    second: int
    start: int
    version: int


class _Piece(NamedTuple):
    key: int
    start: int
    seconds: int
    value: int
    version: int
    marked: int
    origin: int


class Contest:
    """The pieces that `split` gives, set against each other.

    Nearly all are alone in their period, or meet only other versions of the same interval; those are
    decided as arrays. The rest, which overlap in part or disagree, are decided one by one.
    """

    def __init__(self, pieces: Values, calendar: Calendar, *, repeat: bool = False) -> None:
        self.pieces = pieces
        self._calendar, self._repeat = calendar, repeat
        rows = np.flatnonzero(_may_have_rivals(pieces, calendar))
        rows = rows[np.lexsort((pieces.version[rows], slots(pieces.key[rows], pieces.start[rows])))]
        tangled = _in_tangled_periods(pieces.take(rows), calendar)
        self._plain_rows, self._tangled_rows = rows[~tangled], rows[tangled]
        columns = (column.tolist() for column in pieces.take(self._tangled_rows))
        self._tangled = sorted(map(_Piece, *columns), key=attrgetter("origin"))

    def standing(self) -> Values:
        """The highest version of each moment. Depends on no order, even where values conflict."""
        if not len(self._plain_rows) and not self._tangled:
            return self.pieces
        rows = self._plain_rows
        stands = np.ones(self.pieces.size, bool)
        stands[rows[:-1][~changes(self.pieces.key[rows], self.pieces.start[rows])[1:]]] = False
        stands[self._tangled_rows] = False
        periods = groupby(sorted(self._tangled, key=self._cell), key=self._cell)
        untangled = [part for (_, start), rivals in periods for part in self._uncovered(start, list(rivals))]
        return Values.joined([self.pieces.take(stands), Values.of(untangled)])

    def conflicts(self) -> list[Conflict]:
        """Each value that contradicts an earlier one which was itself accepted, in order of origin."""
        accepted: defaultdict[tuple[int, ...], dict[tuple[int, ...], _Piece]] = defaultdict(dict)
        found = []
        for _, group in groupby(self._tangled, key=attrgetter("origin")):
            pieces = [(piece, accepted[*self._cell(piece), piece.version]) for piece in group]
            clashes = (
                Conflict(other.origin, piece.origin, piece.start, piece.version)
                for piece, others in pieces
                for other in others.values()
                if self._contradict(piece, other)
            )
            if conflict := next(clashes, None):
                found.append(conflict)
                continue
            for piece, others in pieces:
                others.setdefault((piece.start, piece.seconds), piece)
        return found

    def repeats(self) -> Ints:
        """The origins that add nothing: every piece of them came before, the same in all respects."""
        plain = self.pieces.take(self._plain_rows)
        opens = changes(plain.key, plain.start, plain.version)
        if opens.all() and not self._tangled:
            return np.zeros(0, np.int64)
        repeated = np.zeros(self.pieces.size, bool)
        if plain.size:
            earliest = np.minimum.reduceat(plain.origin, np.flatnonzero(opens))
            repeated[self._plain_rows] = plain.origin > earliest[np.cumsum(opens) - 1]
        repeated[self._tangled_rows] = True
        firsts = {piece[:-1]: piece.origin for piece in reversed(self._tangled)}
        news = np.concatenate([self.pieces.origin[~repeated], np.array(list(firsts.values()), np.int64)])
        return np.setdiff1d(self.pieces.origin[repeated], news)

    def _cell(self, piece: _Piece) -> tuple[int, int]:
        return piece.key, self._calendar.start_of(piece.start)

    def _contradict(self, a: _Piece, b: _Piece) -> bool:
        if a.start >= b.start + b.seconds or b.start >= a.start + a.seconds:
            return False
        return a.value != b.value or not (self._repeat or (a.start, a.seconds) == (b.start, b.seconds))

    def _uncovered(self, period: int, rivals: list[_Piece]) -> Iterator[_Piece]:
        """Each piece keeps the time that no higher version covers, with that time's share of its value."""
        gaps = [(period, self._calendar.end_of(period))]
        for piece in sorted(rivals, key=lambda p: (-p.version, p.seconds, p.marked, p.start, p.value)):
            start, end = piece.start, piece.start + piece.seconds
            for since, until in ((max(a, start), min(b, end)) for a, b in gaps):
                if since < until:
                    part = share(piece.value, since - start, until - start, piece.seconds)
                    value = piece.value if self._repeat else part
                    yield piece._replace(start=since, seconds=until - since, value=value)
            gaps = [gap for a, b in gaps for gap in ((a, min(b, start)), (max(a, end), b)) if gap[0] < gap[1]]


def _may_have_rivals(pieces: Values, calendar: Calendar) -> Flags:
    if pieces.size < 2:
        return np.zeros(pieces.size, bool)
    cell = calendar.number(pieces.start)
    cell -= cell.min()
    cell += (pieces.key - pieces.key.min()) * (cell.max() + 1)
    if (cell[1:] > cell[:-1]).all():
        return np.zeros(pieces.size, bool)
    if cell.max() > _CELLS_PER_PIECE * pieces.size:
        return np.ones(pieces.size, bool)
    shared: Flags = (np.bincount(cell) > 1)[cell]
    return shared


def _in_tangled_periods(rivals: Values, calendar: Calendar) -> Flags:
    """Of pieces sorted by key, start and version. Any overlap or disagreement shows between neighbours."""
    a, b = rivals.take(slice(None, -1)), rivals.take(slice(1, None))
    disagree = (a.version == b.version) & ((a.value != b.value) | (a.marked != b.marked))
    awkward = np.where(a.start == b.start, (a.seconds != b.seconds) | disagree, a.start + a.seconds > b.start)
    awkward &= a.key == b.key
    if not awkward.any():
        return np.zeros(rivals.size, bool)
    cell = slots(rivals.key, calendar.start_of(rivals.start))
    return np.isin(cell, cell[1:][awkward])
