import base64
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice

import click

from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster
from gridsettle.agents.sending import send_facts
from gridsettle.cli import kafka_options, options
from gridsettle.cli.event_loop import run_async
from gridsettle.cli.main import DONE, INCOMPLETE
from gridsettle.live.engine import Engine
from gridsettle.live.intake import Delivery
from gridsettle.model import limits
from gridsettle.model.facts import TABLE_OF_TOPIC, TABLES
from gridsettle.model.outputs import Rejected
from gridsettle.model.refusal import Refusal, counted, printable, quoted
from gridsettle.model.schema_registry import unframed
from gridsettle.store import rejections, sources
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store

_BATCH_MESSAGES = 5000


@click.command(epilog=options.example("rejected --store sqlite:///store.db --topic readings"))
@options.store()
@click.option("--topic", type=click.Choice(list(TABLE_OF_TOPIC)), help="Only the messages of this input topic.")
@options.repeated("--id", "ids", metavar="ID", help="Only this rejection. May be repeated.")
@options.flag("--json", "as_json", help="List as JSON, with each message's bytes.")
@options.flag("--resend", help="Send the chosen messages again: to --broker, or into the store.")
@kafka_options.cluster()
def command(
    store: str, topic: str | None, ids: tuple[str, ...], as_json: bool, resend: bool, cluster: Cluster | None
) -> None:
    """List rejected messages, or send them again with their original bytes."""
    if resend and not (topic or ids):
        raise Refusal("--resend: choose the messages with --topic or --id")
    if resend and as_json:
        raise Refusal("--json is for the list; leave it out with --resend")
    with Store(store) as opened:
        with opened.reading() as tx:
            found = _chosen(tx, topic, ids)
            if not resend:
                (_print_json if as_json else _print_table)(found)
                return
            chosen = sorted(map(_whole, found), key=_arrival)
            _check_route({name for name, _ in sources.offsets(tx)}, cluster)
        if cluster:
            run_async(_send(cluster, chosen))
            click.echo(f"Sent {counted(len(chosen), 'message')} again; any that still fail will be listed anew.")
            return
        again = _take(Engine(opened), chosen)
    click.echo(f"Took {counted(len(chosen), 'message')} again; {again:,} rejected again.")
    sys.exit(INCOMPLETE if again else DONE)


def _chosen(tx: Transaction, topic: str | None, ids: Sequence[str]) -> Iterator[Rejected]:
    named = []
    for identity in dict.fromkeys(ids):
        if (found := rejections.by_id(tx, identity)) is None:
            raise Refusal(f"--id: no rejection has the id {quoted(identity)}")
        named.append(found)
    return (rejection for rejection in named or rejections.every(tx) if topic in (None, rejection.topic))


def _arrival(rejection: Rejected) -> tuple[int, str]:
    """Meters first, then by offset or row, so that the first of two rivals stays the first."""
    rank = list(TABLE_OF_TOPIC).index(rejection.topic) if rejection.topic else -1
    return rank, re.sub(r"[0-9]+", lambda number: number[0].zfill(20), rejection.place)


def _print_json(found: Iterable[Rejected]) -> None:
    click.echo("[", nl=False)
    for number, rejection in enumerate(found):
        click.echo(f"{',' if number else ''}\n{json.dumps(rejection.model_dump())}", nl=False)
    click.echo("\n]")


def _print_table(found: Iterable[Rejected]) -> None:
    listed = sorted((_arrival(r), r.id, r.topic or "(file)", r.place, r.reason) for r in found)
    if not listed:
        click.echo("No rejected messages.")
        return
    rows = [("id", "topic", "place", "reason"), *(row[1:] for row in listed)]
    widths = [*(max(len(row[column]) for row in rows) for column in range(3)), 0]
    for row in rows:
        click.echo(printable("  ".join(map(str.ljust, row, widths))))


def _whole(rejection: Rejected) -> Rejected:
    if not rejection.topic:
        raise Refusal(f"{rejection.id}: was a whole file, which is not kept; mend it in the inbox")
    if rejection.truncated:
        raise Refusal(
            f"{rejection.id}: was cut to {limits.MESSAGE_BYTES:,} bytes, so its sender must send it anew, in "
            "parts. Choose the others with --id"
        )
    return rejection


def _check_route(topics: set[str], cluster: Cluster | None) -> None:
    """A fact that went round the topics would be lost by the next rebuild."""
    if cluster is None and topics:
        raise Refusal("--broker: is needed, since this store takes its facts from Kafka")
    if cluster and not topics & {cluster.topic(table) for table in TABLES}:
        origin = f"{min(topics)}; check --prefix" if topics else "an inbox; leave out --broker"
        raise Refusal(f"this store takes no facts from {cluster.prefix}.*, but from {origin}")


async def _send(cluster: Cluster, chosen: Sequence[Rejected]) -> None:
    tables = {TABLE_OF_TOPIC[each.topic] for each in chosen}
    await cluster.prepare(PATIENCE_SECONDS, tables, write=tables)
    payloads = ((TABLE_OF_TOPIC[each.topic], base64.b64decode(each.payload_base64)) for each in chosen)
    async with cluster.producer() as producer:
        await send_facts(cluster, producer, ((table, _key(payload), payload) for table, payload in payloads))


def _key(payload: bytes) -> str:
    """The original key is not kept. No figure depends on it."""
    try:
        fields = json.loads(unframed(payload))
        key = str(fields.get("meter") or fields["area"])
    except (ValueError, KeyError, AttributeError, RecursionError):
        return ""
    return key[: limits.ID_CHARACTERS] if key.isprintable() else ""


def _take(engine: Engine, chosen: Sequence[Rejected]) -> int:
    """Returns how many were rejected again."""
    again = 0
    for topic, group in groupby(chosen, lambda rejection: rejection.topic):
        while batch := list(islice(group, _BATCH_MESSAGES)):
            payloads = [base64.b64decode(each.payload_base64) for each in batch]
            places = [f"{each.place}, sent again" for each in batch]
            again += engine.take(Delivery(TABLE_OF_TOPIC[topic], payloads, places.__getitem__)).rejected.total()
    engine.when_settled(lambda _: None)
    return again
