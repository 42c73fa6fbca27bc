"""An upgrade of Faust or aiokafka that takes away a private member fails here, by the member's name."""

import ast
import inspect
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import faust
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.conn import AIOKafkaConnection
from aiokafka.consumer.fetcher import Fetcher, FetchResult, PartitionRecords
from aiokafka.consumer.group_coordinator import GroupCoordinator
from faust.transport.drivers import aiokafka as driver

from gridsettle.agents import private_members

FILE = Path(private_members.__file__)
MEMBERS = [
    (owner, name)
    for owner, names in {
        AIOKafkaConnection: "_sasl_oauth_token_provider",
        AIOKafkaConsumer: "_client _coordinator _fetcher _isolation_level",
        AIOKafkaProducer: "_closed _message_accumulator _sender",
        Fetcher: "_closed _records",
        FetchResult: "_partition_records",
        PartitionRecords: "_consumer_record",
        GroupCoordinator: "_pending_exception",
        faust.App: "_create_directories _on_agent_error",
        driver.Consumer: "_new_consumer_thread _thread",
        driver.AIOKafkaConsumerThread: "_commit _consumer _create_worker_consumer _thread",
    }.items()
    for name in names.split()
]


def private_names(node):
    """The members that are read, set or defined under a node."""
    nodes = list(ast.walk(node))
    methods = (each for owner in nodes if isinstance(owner, ast.ClassDef) for each in owner.body)
    names = {getattr(each, "attr", "") for each in nodes} | {getattr(each, "name", "") for each in methods}
    return {name for name in names if re.match("_[a-z]", name)}


@cache
def members_of(owner):
    sources = [
        inspect.getsource(each) for each in owner.__mro__ if re.match("aiokafka|faust|mode", each.__module__)
    ]
    return {name for source in sources for name in re.findall(r"(?:def |self\.)(_[a-z]\w*)", source)}


@pytest.mark.parametrize(("owner", "name"), MEMBERS, ids=lambda each: getattr(each, "__name__", each))
def test_the_library_still_has_the_member(owner, name):
    assert name in members_of(owner)


def test_each_member_in_use_is_named_above():
    assert private_names(ast.parse(FILE.read_text())) == {name for _, name in MEMBERS}


def test_no_other_file_uses_one():
    of_python = {"_asdict", "_replace", "_exit"}
    inherited = {name for owner in dict(MEMBERS) for name in members_of(owner)}
    for path in FILE.parents[1].rglob("*.py"):
        if path == FILE or not re.search(r"(from|import) (aiokafka|faust)", source := path.read_text()):
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr) and node.attr not in of_python:
                assert ast.unparse(node.value) == "self", f"{path}: {ast.unparse(node)}"
            bases = " ".join(map(ast.unparse, getattr(node, "bases", ())))
            if re.search(r"AIOKafka|Consumer\b|faust", bases):
                assert not private_names(node) & inherited, f"{path}: {node.name}"


def test_a_command_that_only_asks_kafka_does_not_load_faust():
    code = "import sys, gridsettle.cli.billing.close; sys.exit('faust' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
