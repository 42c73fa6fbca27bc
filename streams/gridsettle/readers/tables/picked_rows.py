"""The rows of a grid that count: those that a mapping's `where` picks, without the totals of other rows."""

import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.refusal import quoted
from gridsettle.model.units import Flags, Ints
from gridsettle.readers.dialects import total_rows
from gridsettle.readers.grid import Chunk, Grid
from gridsettle.readers.headings import position_of

Warn = Callable[[str], None]

_WORDS_KEPT = 200


def picked(grid: Grid, where: Mapping[str, Collection[str]], warn: Warn) -> Grid:
    """Only the rows that have one of the given words in each of these columns. A blank cell is ""."""

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        seen: dict[str, dict[str, None]] = {name: {} for name in where}
        count = 0
        for chunk in grid.chunks(list(dict.fromkeys([*columns, *where])), numbers):
            keep = np.ones(chunk.cells.num_rows, bool)
            for name, words in where.items():
                distinct, codes = arrays.encode(arrays.whole(chunk.cells[name]))
                texts = [text or "" for text in arrays.as_text(distinct).to_pylist()]
                keep &= np.array([text in words for text in texts], bool)[codes]
                room = max(_WORDS_KEPT - len(seen[name]), 0) if len(codes) else 0
                seen[name] |= dict.fromkeys([*texts[:room], *(text for text in texts if text in words)])
            count += int(keep.sum())
            yield only(chunk._replace(cells=chunk.cells.select(list(columns))), keep)
        for doubt in _doubts(grid, where, seen, count):
            warn(f"{grid.source}: {doubt}")

    return grid._replace(chunks=chunks) if where else grid


def with_values(grid: Grid, needed: Sequence[str], is_given: Callable[[pa.Array], Flags], warn: Warn) -> Grid:
    """Only the rows that have a value in each of these columns."""

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        first, count = "", 0
        for chunk in grid.chunks(list(dict.fromkeys([*columns, *needed])), numbers):
            given = [is_given(arrays.whole(chunk.cells[name])) for name in needed]
            keep = np.logical_and.reduce(given)
            if (in_part := np.logical_or.reduce(given) & ~keep).any():
                first, count = first or chunk.place(int(in_part.argmax())), count + int(in_part.sum())
            yield only(chunk._replace(cells=chunk.cells.select(list(columns))), keep)
        if count:
            more = f", as are {count - 1:,} more" * (count > 1)
            warn(f"{first}: lacks a value that the mapping needs, and is left out{more}")

    return grid._replace(chunks=chunks) if needed else grid


def without_totals(grid: Grid, times: Sequence[str], needed: str, warn: Warn) -> Grid:
    """A total has its label in one of the columns of `times`, or has it elsewhere and `needed` blank."""

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        first, count = "", 0
        for number, chunk in enumerate(grid.chunks(list(dict.fromkeys([*columns, *times, needed])), numbers)):
            cells = {name: arrays.whole(chunk.cells[name]) for name in chunk.cells.column_names}
            totals = np.zeros(chunk.cells.num_rows, bool)
            for name in times:
                totals |= total_rows.labelled_times(cells[name])
            if cells[needed].null_count:
                blank = ~arrays.present(cells[needed])
                for column in cells.values():
                    totals |= blank & total_rows.labelled(column)
                if (blank & ~totals).any() and grid.header[0] not in cells:
                    totals |= blank & total_rows.labelled(_first_column(grid, number))
            if totals.any():
                first, count = first or chunk.place(int(totals.argmax())), count + int(totals.sum())
            yield only(chunk._replace(cells=chunk.cells.select(list(columns))), ~totals)
        if count:
            warn(total_rows.skipped(first, count))

    return grid._replace(chunks=chunks)


def only(chunk: Chunk, keep: Flags) -> Chunk:
    if keep.all():
        return chunk
    place = partial(_place_of, chunk.place, np.flatnonzero(keep))
    return Chunk(chunk.cells.filter(arrays.from_numpy(keep)), place, chunk.bytes_read)


def _place_of(place: Callable[[int], str], rows: Ints, row: int) -> str:
    return place(int(rows[row]))


def _first_column(grid: Grid, number: int) -> pa.Array:
    """Of that chunk. It is read again, since few files need it."""
    return arrays.whole(next(islice(grid.chunks(grid.header[:1], ()), number, None)).cells.column(0))


def _loosely(word: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", word).casefold().split()).rstrip(".")


def _doubts(
    grid: Grid, where: Mapping[str, Collection[str]], seen: Mapping[str, Collection[str]], count: int
) -> Iterator[str]:
    headings = {name: quoted(grid.headings[position_of(grid.header, name)]) for name in where}
    if not count:
        found = (
            f"; {headings[name]} has {', '.join(map(quoted, islice(words, 6)))}"
            for name, words in seen.items()
            if words
        )
        yield f"the mapping's where picks no row{''.join(found)}"
        return
    for name, words in where.items():
        loosely = set(map(_loosely, words))
        for word in (word for word in seen[name] if word not in words and _loosely(word) in loosely):
            yield f"the rows with {quoted(word)} in {headings[name]} are not read, as where does not list it"
        others = {word.lower(): word for word in seen[name] if word not in words}
        for word in (word for word in words if word not in seen[name]):
            if near := get_close_matches(word.lower(), others, n=1, cutoff=0.85):
                yield f"no row has {quoted(word)} in {headings[name]}; did you mean {quoted(others[near[0]])}?"
