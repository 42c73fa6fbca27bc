import json

import jsonschema

from gridsettle.live.running import running
from gridsettle.model.facts import topic_of
from gridsettle.model.periods import moment_of
from gridsettle.writers.schemas import documents
from tests.rigs.grid import TWO_GRID_AREAS
from tests.rigs.live import Live, messages_of
from tests.rigs.machine import CHECKOUT

CASE = CHECKOUT / "tests" / "scenarios" / "awkward-one-price"


def test_the_published_schemas_are_those_of_the_models():
    assert {path.name: path.read_text() for path in (CHECKOUT / "schemas").iterdir()} == documents(), (
        "run make schemas"
    )


def test_real_messages_of_every_topic_are_valid_and_fully_described(tmp_path):
    (market := tmp_path / "market.toml").write_text(
        (CASE / "market.toml").read_text() + 'shadows = ["two-price"]\n'
    )
    schemas = {name.removesuffix(".schema.json"): json.loads(text) for name, text in documents().items()}
    with Live(f"sqlite:///{tmp_path}/store.db", market) as live:
        live.take_all([*messages_of(CASE), ("meters", b"bad")])
        live.settle()
        messages = {topic: live.published(topic) for topic in schemas.pop("asyncapi.json")["channels"]}
        (area,) = live.store.read(live.store.market).areas.values()
        estimate = live.store.read(
            lambda tx: running(tx, live.store.market(tx), area, moment_of(messages["prices"][0]["start"]))
        )
        messages["running"].append(json.loads(estimate.model_dump_json()))
        assert estimate.positions
    with Live(f"sqlite:///{tmp_path}/grid.db", TWO_GRID_AREAS / "market.toml") as live:
        live.take_all(messages_of(TWO_GRID_AREAS))
        live.settle()
        messages |= {topic_of(kind): live.published(kind) for kind in ("grid_areas", "suppliers")}
    for table, payload in (*messages_of(CASE), *messages_of(TWO_GRID_AREAS)):
        messages[topic_of(table)].append(json.loads(payload))
    for topic, schema in schemas.items():
        assert messages[topic], topic
        validator = jsonschema.Draft202012Validator(schema | {"unevaluatedProperties": False})
        for message in messages[topic]:
            validator.validate(message)
