"""A BRP's own sheets with prices beside them, and what `cost` says of those."""

import json
import re
import shlex
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from tests.rigs.live import invoke

ZONE = ZoneInfo("Europe/Copenhagen")
HEADER = "Time,Forecast (MW),Actual (MW)"
ROLES = ("--sold", "Forecast (MW)", "--produced", "Actual (MW)")
NOON = datetime(2025, 6, 2, 10, tzinfo=UTC)
# The nights on which the clocks change, from two hours before.
SPRING, AUTUMN = datetime(2025, 3, 29, 23, tzinfo=UTC), datetime(2025, 10, 25, 22, tzinfo=UTC)


def starts(first, count, minutes=15):
    return [first + timedelta(minutes=minutes * n) for n in range(count)]


def local(moment, form="%Y-%m-%d %H:%M"):
    return moment.astimezone(ZONE).strftime(form)


def save(path, *lines):
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def prices(path, first, short, long=None, day_ahead=50, minutes=15, area="DK1"):
    """A list for each series, or one value for all periods. None is no price."""
    series = {"published_price_short": short, "published_price_long": long or short, "day_ahead_price": day_ahead}
    rows = (
        f"{area},{name},{start.isoformat()},{minutes},{value}"
        for name, values in series.items()
        for start, value in zip(starts(first, len(short), minutes), _each(values, len(short)), strict=True)
        if value is not None
    )
    return save(path, "area,series,start,minutes,value", *rows)


def _each(values, count):
    return values if isinstance(values, list) else [values] * count


def costed(*arguments, status=0):
    done = invoke("cost", *arguments, "--json")
    assert done.exit_code == status, done.output
    return json.loads(done.stdout) | {"said": done.stderr}


def figures(answer):
    return answer["periods"], answer["amount"], answer["cost"]


def refused(*arguments):
    done = invoke("cost", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    return done.stderr


def offered(refusal):
    """The arguments of each command that a refusal prints."""
    return [shlex.split(line) for line in re.findall(r"^  gridsettle cost (.+)", refusal, re.MULTILINE)]
