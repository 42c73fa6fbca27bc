"""Run a service, or other work with Kafka, from the command line."""

import asyncio
import gc
import logging
from collections.abc import Coroutine
from typing import Any, TypeVar

import click
from aiokafka.errors import KafkaError

from gridsettle.cli.logs import log_as_json
from gridsettle.store.sql import StorageError

T = TypeVar("T")


def quieten_libraries() -> None:
    """They report each retry as an error. What matters of it is logged or raised by our own code."""
    for name in ("aiokafka", "faust", "mode", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)


def run_async(work: Coroutine[Any, Any, T]) -> T:
    """A failure of the store or the broker ends the process with status 1, for its supervisor to start again."""
    log_as_json()
    quieten_libraries()
    # A batch makes many small objects and no cycles. At its usual pace the collector took a quarter of the time.
    gc.set_threshold(200_000)
    try:
        return asyncio.run(work)
    except (StorageError, KafkaError) as error:
        raise click.ClickException(f"stopped, with nothing lost: {error}") from None
