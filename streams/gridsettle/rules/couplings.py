"""The couplings of a market file: areas that share one regulating market."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gridsettle.model.refusal import Refusal, quoted, suggestion
from gridsettle.rules.area import Area
from gridsettle.rules.period_lengths import as_written


class Coupling(NamedTuple):
    """As a market file lists it, at `place`."""

    name: str
    areas: Sequence[str]
    place: str


def checked_couplings(listed: Sequence[Coupling], areas: Mapping[str, Area]) -> dict[str, tuple[str, ...]]:
    """Each coupling's areas, in order of name. Several files may list the same one."""
    known: dict[str, Coupling] = {}
    homes: dict[str, Coupling] = {}
    for coupling in listed:
        here = f"{coupling.place}: coupling {coupling.name}"
        if (first := known.setdefault(coupling.name, coupling)) is not coupling:
            if sorted(first.areas) != sorted(coupling.areas):
                raise Refusal(f"{here} differs from the same coupling in {first.place}")
            continue
        if not coupling.areas:
            raise Refusal(f"{here}: areas: is empty")
        for name in coupling.areas:
            if name not in areas:
                raise Refusal(f"{here}: areas: {quoted(name)} is not an area; {suggestion(name, areas)}")
            if (home := homes.get(name)) is coupling:
                raise Refusal(f"{here}: areas: {name} is listed twice")
            if home:
                raise Refusal(f"{here}: area {name} is in the coupling {home.name} too, and can be in only one")
            homes[name] = coupling
            _check_alike(areas[coupling.areas[0]], areas[name], here)
    return {name: tuple(sorted(known[name].areas)) for name in sorted(known)}


def _check_alike(first: Area, other: Area, place: str) -> None:
    for key, ours, theirs in (
        ("currency", first.currency, other.currency),
        ("period_minutes", as_written(first.clock), as_written(other.clock)),
    ):
        if ours != theirs:
            raise Refusal(
                f"{place}: its areas must share their {key}, but {first.name} has {ours} and {other.name} {theirs}"
            )
