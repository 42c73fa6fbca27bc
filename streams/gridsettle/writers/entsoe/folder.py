"""All the documents of a run, from its Parquet tables. Memory holds one BRP's records at a time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from gridsettle.model import arrays
from gridsettle.model.units import Ints
from gridsettle.model.values import changes
from gridsettle.readers.containers.text import head_of
from gridsettle.rules.area import Area
from gridsettle.writers.entsoe.documents import OPENING, account_document, prices_document
from gridsettle.writers.entsoe.names import file_stems
from gridsettle.writers.results.parquet import batches, held

_PRICES = ("start", "price_short", "price_long")
_RECORDS = ("start", "imbalance_mwh", "price", "amount", "fees")


def write_documents(prices: Path, settlements: Path, areas: Mapping[str, Area]) -> list[Path]:
    """Writes them beside the tables, in a folder that may also take scratch files."""
    written = []
    by_area = _sorted_out(prices, ("area",), _PRICES)
    for owner, stem in file_stems(by_area).items():
        lines = prices_document(areas[owner[0]], _series(by_area[owner], _PRICES))
        written.append(_write(prices.with_name(f"prices_{stem}.xml"), lines))

    by_brp: defaultdict[tuple[str, ...], dict[str, Path]] = defaultdict(dict)
    for key, spool in sorted(_sorted_out(settlements, ("area", "brp", "portfolio"), _RECORDS).items()):
        by_brp[key[:2]][key[2]] = spool
    for (area, brp), stem in file_stems(by_brp).items():
        portfolios = {name: _series(spool, _RECORDS) for name, spool in by_brp[area, brp].items()}
        lines = account_document(areas[area], brp, portfolios)
        written.append(_write(settlements.with_name(f"imbalance_{stem}.xml"), lines))
    return written


def earlier_documents(folder: Path) -> list[Path]:
    """Those that gridsettle wrote there, told by their names and their first lines."""
    named = (path for kind in ("prices", "imbalance") for path in folder.glob(f"{kind}_*.xml") if path.is_file())
    return [path for path in named if head_of(path, len(OPENING)) == OPENING.encode()]


def _sorted_out(table: Path, key: Sequence[str], figures: Sequence[str]) -> dict[tuple[str, ...], Path]:
    """Deals the rows out to a scratch file for each key."""
    spools: dict[tuple[str, ...], Path] = {}
    for batch in filter(len, batches(table)):
        codes = [arrays.encode(batch[name])[1] for name in key]
        rows, order = np.column_stack([held(batch[name]) for name in figures]), np.lexsort(codes)
        for own in np.split(order, np.flatnonzero(changes(*(column[order] for column in codes)))[1:]):
            owner = tuple(batch[name][int(own[0])].as_py() for name in key)
            with spools.setdefault(owner, table.with_suffix(f".{len(spools)}")).open("ab") as file:
                file.write(rows[own].tobytes())
    return spools


def _series(spool: Path, figures: Sequence[str]) -> Ints:
    return np.frombuffer(spool.read_bytes(), np.int64).reshape(-1, len(figures))


def _write(path: Path, lines: Iterable[str]) -> Path:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)
    return path
