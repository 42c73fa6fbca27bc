"""Run a study, and compare a figure with one that a paper printed."""

import json

import pytest

from tests.rigs.live import invoke


def answer(*args, status=0):
    done = invoke("study", *args, "--json")
    assert done.exit_code == status, done.output
    return json.loads(done.stdout, parse_constant=pytest.fail)


def refusal(*args):
    done = invoke("study", *args)
    assert (done.exit_code, done.stdout) == (2, ""), done.output
    return done.stderr


def as_printed(text):
    """Equal to any number that rounds to this one."""
    return pytest.approx(float(text), abs=0.5 / 10 ** len(text.partition(".")[2]), rel=0)
