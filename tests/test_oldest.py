"""The pins of `make oldest`."""

import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests import oldest


def test_every_dependency_is_pinned_at_its_lower_bound():
    declared = map(Requirement, tomllib.loads(oldest.PYPROJECT.read_text())["project"]["dependencies"])
    bounds = [f"{each.name}=={s.version}" for each in declared for s in each.specifier if s.operator == ">="]
    assert subprocess.check_output([sys.executable, oldest.__file__], text=True).split() == bounds


def test_a_dependency_without_a_lower_bound_stops_it():
    with pytest.raises(SystemExit, match="NAME>=VERSION"):
        oldest.pin("tzdata")
