"""gridsettle works when it is installed, far from its checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.rigs.machine import CHECKOUT

pytestmark = pytest.mark.slow

SOURCE = CHECKOUT / "streams" / "gridsettle"
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")


def succeed(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    """Built from the source archive, as a release is."""
    succeed(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, CHECKOUT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the files as they are now, so that an edit is tested before it is committed."""
    shutil.copytree(SOURCE.parent, folder / "streams")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / name, folder)
    # A git hook that runs the tests exports GIT_DIR, which would lead back to the checkout.
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Snapshot"]):
        succeed(*git, *step, cwd=folder, env=env)
    return f"git+{folder.as_uri()}"


@pytest.fixture(scope="module", params=[wheel, git_url])
def site(request, tmp_path_factory):
    """The folder that gridsettle alone is installed in. Its dependencies are those of the test run."""
    requirement, folder = request.param(tmp_path_factory.mktemp("source")), tmp_path_factory.mktemp("site")
    succeed(*PIP, "install", "--no-deps", "--no-index", "--no-build-isolation", "--target", folder, requirement)
    return folder


def test_the_rule_sets_and_every_other_file_are_installed(site):
    def files(package):
        found = (path for path in package.rglob("[!.]*") if path.is_file() and "__pycache__" not in path.parts)
        return {path.relative_to(package).as_posix() for path in found}

    assert "rules/generic/rule_sets/one-price.toml" in files(site / "gridsettle")
    assert files(site / "gridsettle") == files(SOURCE)


def test_the_installed_command_runs_the_demo(site, tmp_path):
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    imported = succeed(sys.executable, "-c", "import gridsettle; print(gridsettle.__file__)", **elsewhere)
    assert Path(imported.strip()).is_relative_to(site)

    succeed(site / "bin" / "gridsettle", "demo", "--periods", "8", **elsewhere)

    (prices,) = tmp_path.rglob("prices.csv")
    assert len(prices.read_text(encoding="utf-8").splitlines()) == 1 + 8
