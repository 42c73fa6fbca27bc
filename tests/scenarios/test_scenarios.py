"""A scenario is a market folder with its results in expected/, here or among a market's tests."""

import pytest

from tests.rigs.live import invoke
from tests.rigs.results import assert_matches
from tests.rigs.scenarios import SCENARIOS


@pytest.mark.parametrize("folder", SCENARIOS.values(), ids=lambda folder: folder.name)
def test_scenario(folder, tmp_path):
    """A scenario that is meant to leave something open has a file `status` that holds 3."""
    status = int((folder / "status").read_text()) if (folder / "status").exists() else 0
    done = invoke("replay", folder, "--out", tmp_path)
    assert done.exit_code == status, done.output
    assert_matches(tmp_path, folder / "expected")
