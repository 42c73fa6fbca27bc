"""Whether our topics can take writes, and would survive the loss of a broker."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gridsettle.agents.metadata import Metadata, Partition

MOST_REPLICAS = 3
MIN_IN_SYNC = "min.insync.replicas"


class Replication(NamedTuple):
    """A line for each trouble of a topic. A `stalled` one takes no writes; a `thin` one has too few copies."""

    stalled: list[str]
    thin: list[str]


def replication_of(metadata: Metadata, settings: Mapping[str, Mapping[str, str]]) -> Replication:
    # A broker that is away is not listed, but still holds its replicas.
    holders = {n for topic in metadata.topics.values() for part in topic.partitions for n in part.replicas}
    wanted = min(len(holders | metadata.brokers.keys()), MOST_REPLICAS)
    found = Replication([], [])
    for name, topic in sorted(metadata.topics.items()):
        if not topic.partitions:
            found.stalled.append(f"{name}: the topic is absent, or this user lacks Describe on it")
            continue
        setting = settings.get(name, {}).get(MIN_IN_SYNC)
        least = int(setting) if setting else None
        found.stalled.extend(f"{name}: {line}" for line in _stalled(topic.partitions, least or 1))
        found.thin.extend(f"{name}: {line}" for line in _thin(topic.partitions, least, wanted))
    return found


def _stalled(partitions: list[Partition], least: int) -> Iterator[str]:
    if leaderless := [part for part in partitions if not part.has_leader]:
        yield f"no leader for {_named(leaderless)}"
    # Kafka asks for no more replicas than a partition has.
    if few := [p for p in partitions if p.has_leader and len(p.in_sync) < min(least, len(p.replicas))]:
        yield f"fewer replicas in sync than {MIN_IN_SYNC}={least} for {_named(few)}"


def _thin(partitions: list[Partition], least: int | None, wanted: int) -> Iterator[str]:
    if behind := [part for part in partitions if len(part.in_sync) < len(part.replicas)]:
        worst = min(behind, key=lambda part: len(part.in_sync))
        yield f"only {len(worst.in_sync)} of {len(worst.replicas)} replicas in sync for {_named(behind)}"
    if (replicas := min(len(part.replicas) for part in partitions)) < wanted:
        yield f"its replication factor is {replicas}, where the cluster allows {wanted}"
    if replicas > 1 and least == 1:
        yield f"{MIN_IN_SYNC}=1 lets one broker alone acknowledge a message; set it to 2"


def _named(partitions: list[Partition]) -> str:
    return f"partition{'s' * (len(partitions) > 1)} {', '.join(str(part.number) for part in partitions)}"
