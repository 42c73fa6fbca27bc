"""Logs, as a JSON object a line on standard error."""

import json
import logging
from datetime import UTC, datetime

import click

# These tell of joining and leaving groups, and never handle a credential or a message. Others log whole requests.
_GROUP_LOGS = ("aiokafka.consumer.group_coordinator", "aiokafka.consumer.subscription_state")


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return json.dumps(fields)


def log_as_json() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(handlers=[handler])


def _set_level(_context: click.Context, _option: click.Parameter, level: str) -> None:
    logging.getLogger("gridsettle").setLevel(level.upper())
    for name in _GROUP_LOGS:
        logging.getLogger(name).setLevel(logging.INFO if level == "debug" else logging.NOTSET)


level_option = click.option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="warning",
    callback=_set_level,
    expose_value=False,
    help="The least that is logged, as JSON lines on standard error.",
)
