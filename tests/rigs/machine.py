"""Where the checkout is, and what to do when the machine lacks something."""

import os
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]


def require(present, reason):
    """Skips with the reason. With CI=true it fails instead, so that a green run has run everything."""
    if present:
        return
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(f"{reason} (with CI=true this test must run)", pytrace=False)
    pytest.skip(reason)


def require_slow(present=True, reason=""):
    """For a server or the public data. The rigs call it, so `make test-quick` needs no list of such tests."""
    if os.environ.get("QUICK_TESTS"):
        pytest.skip("not among the quick tests")
    require(present, reason)
