"""The examples of docs/tasks/adding-a-market.md, taken from the page and run as a user would."""

import csv
import os
import re
import shlex
import tomllib

from tests.rigs.command import run
from tests.rigs.machine import CHECKOUT

PAGE = (CHECKOUT / "docs/tasks/adding-a-market.md").read_text(encoding="utf-8")


def install(folder):
    """Leaves the metadata that pip would, for the page's pyproject.toml."""
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    info = folder / f"{project['name'].replace('-', '_')}-{project['version']}.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    ((group, points),) = project["entry-points"].items()
    (info / "entry_points.txt").write_text(f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in points.items()))


def settlement(out):
    with (out / "settlements.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    return [row[column] for column in ("rules", "price", "amount", "fees")]


def test_the_page_adds_a_market_from_outside_the_engine(tmp_path):
    for name, text in re.findall(r"`([\w/.]+)`:\n\n```\w+\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    assert "unknown formula 'scarcity'" in run("rules", "scarcity.toml", **options).stderr

    install(tmp_path)
    for command in re.findall(r"```sh\ngridsettle (.*)\n```", PAGE):
        done = run(*shlex.split(command), **options)
        assert done.returncode == 0, done.stderr
    assert settlement(tmp_path / "two-prices") == ["island", "1000.00", "-2000.00", "3.00"]
    assert settlement(tmp_path / "scarce") == ["scarcity", "850.00", "-1700.00", "3.00"]
