"""Judge the output topics by the input topics, with a plain consumer and `gridsettle replay` alone."""

import csv
import json
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal

from gridsettle.model.facts import topic_of
from tests.rigs.command import run
from tests.rigs.kafka import read_topic
from tests.rigs.service import KEYS

POISON_KEY = "poison"
INPUTS = ("meters", "readings", "schedules", "activations", "market-data")
_MONEY = {"amount", "fees", "imbalance_income", "activation_cost", "fee_income", "capacity_cost"}


@dataclass
class Verdict:
    inputs: int = 0
    rejected: int = 0
    outputs: int = 0
    repeats: int = 0
    two_contents: int = 0
    records: int = 0
    cents: int = 0
    problems: list[str] = field(default_factory=list)
    events: Counter[str] = field(default_factory=Counter)

    def __add__(self, other):
        return Verdict(**{name: value + getattr(other, name) for name, value in vars(self).items()})

    def __str__(self):
        return (
            f"{self.inputs} inputs, {self.rejected} rejected; {self.outputs} outputs, {self.repeats} of them "
            f"repeats; {self.records} records compared; {self.cents} cents of difference; "
            f"{self.two_contents} revisions with two contents; {len(self.problems)} problems"
        ) + "".join(f"; {event}: {times}" for event, times in sorted(self.events.items()))


def check(address, prefix, market_file, scratch):
    verdict = Verdict()
    names = (*KEYS, "rejected", "journal")
    latest = {name: _latest(address, f"{prefix}.{topic_of(name)}", verdict) for name in names}
    rejections = {message["place"]: message for message in latest["rejected"]}
    verdict.rejected = len(rejections)
    (accepted := scratch / "accepted").mkdir()
    for name in INPUTS:
        rows = _accepted(read_topic(address, f"{prefix}.{name}", "read_committed"), rejections, verdict)
        _write(accepted / f"{name.replace('-', '_')}.csv", rows)
    verdict.problems += [f"{place} is rejected, but is no input" for place in rejections]

    (accepted / "market.toml").write_bytes(market_file.read_bytes())
    done = run("replay", accepted, "--out", out := scratch / "replayed")
    if done.returncode:
        verdict.problems.append(f"the accepted facts do not replay cleanly: {done.stdout}{done.stderr}")
    if done.returncode in (0, 3):
        for name in (name for name in KEYS if latest[name] or (out / f"{name}.csv").exists()):
            _compare(name, latest[name], out / f"{name}.csv", verdict)
    return verdict


def _latest(address, topic, verdict):
    contents, changed = {}, set()
    for record in read_topic(address, topic):
        message = json.loads(record.value)
        key = message["id"], message["revision"]
        verdict.outputs += 1
        verdict.repeats += key in contents
        if contents.setdefault(key, record.value) != record.value:
            changed.add(key)
    verdict.two_contents += len(changed)
    verdict.problems += [f"{topic}: {key} has two contents" for key in sorted(changed)]
    for identity, revision in contents:
        if revision > 1 and (identity, revision - 1) not in contents:
            verdict.problems.append(f"{topic}: {identity} lacks revision {revision - 1}")
    return list({identity: json.loads(value) for (identity, _), value in sorted(contents.items())}.values())


def _accepted(records, rejections, verdict):
    """Takes the rejections that it meets out of `rejections`. Each needs a cause: poison, or a standing rival."""
    accepted, refused = [], []
    for record in records:
        verdict.inputs += 1
        rejection = rejections.pop(place := f"{record.topic}/{record.partition}/{record.offset}", None)
        if record.key == POISON_KEY.encode():
            if not rejection:
                verdict.problems.append(f"{place} is poison, and was not rejected")
            continue
        for position, row in enumerate(_rows(json.loads(record.value))):
            if rejection and position in (rejection["positions"] or [position]):
                refused.append((place, row))
            else:
                accepted.append(row)
    standing = defaultdict(set)
    for row in accepted:
        standing[_slot(row)].add(row.get("wh"))
    for place, row in refused:
        if not standing[_slot(row)] - {row.get("wh")}:
            verdict.problems.append(f"{place} was rejected without cause")
    return accepted


def _slot(row):
    return frozenset((name, value) for name, value in row.items() if name != "wh")


def _rows(fact):
    if not isinstance(fact.get("wh"), list):
        return [fact]
    start, step = datetime.fromisoformat(fact["start"]), timedelta(minutes=fact["minutes"])
    return [fact | {"start": (start + n * step).isoformat(), "wh": wh} for n, wh in enumerate(fact["wh"])]


def _write(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, sorted({name for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)


def _compare(name, messages, path, verdict):
    """But for the running balance, which a correction does not republish."""
    with path.open(encoding="utf-8") as file:
        reader = csv.DictReader(file)
        columns = [column for column in reader.fieldnames if column != "balance"]
        replayed = _by_key(name, columns, reader)
    published = _by_key(name, columns, (message for message in messages if not message["withdrawn"]))
    for key in sorted(replayed.keys() | published.keys()):
        verdict.records += 1
        ours, theirs = published.get(key, {}), replayed.get(key, {})
        if ours != theirs:
            differences = (Decimal(ours.get(c) or 0) - Decimal(theirs.get(c) or 0) for c in _MONEY)
            verdict.cents += int(100 * sum(map(abs, differences)))
            verdict.problems.append(f"{name}: published {ours}, but replay gives {theirs}")


def _by_key(name, columns, rows):
    texts = ({column: "" if row[column] is None else str(row[column]) for column in columns} for row in rows)
    return {tuple(row[column] for column in KEYS[name]): row for row in texts}
