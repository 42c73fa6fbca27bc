"""The options that say how to reach Kafka."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.cli import options


def cluster(*, required: bool = False, prefix: str = "gridsettle") -> Callable[[Callable[..., Any]], Any]:
    """Gives the command `cluster`, which is None without --broker."""

    def decorate(command: Callable[..., Any]) -> Any:
        @options.broker(required=required)
        @click.option(
            "--prefix", default=prefix, metavar="NAME", help="Topics are named NAME.readings, and so on."
        )
        @wraps(command)
        def with_cluster(broker: str | None, prefix: str, **others: Any) -> Any:
            return command(cluster=Cluster(broker, prefix) if broker else None, **others)

        return with_cluster

    return decorate
