"""Each tutorial's commands, as they are written, print what its page shows."""

import re
import shutil

import pytest

from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.pages import follow, is_as_shown

TUTORIALS = sorted(path.name for path in CHECKOUT.glob("docs/tutorials/*.md"))
OTHERS = [
    *(f"reference/{name}" for name in ("commands", "results", "rules", "settlement")),
    *(
        f"tasks/{name}"
        for name in ("calibration", "checking-files", "compare", "cost", "explain", "replay", "simulator")
    ),
    *(f"tasks/operator/{name}" for name in ("grid-areas", "coupled-areas")),
    "../README",
    *(f"tasks/studies/{path.stem}" for path in sorted(CHECKOUT.glob("docs/tasks/studies/*.md"))),
]


@pytest.mark.parametrize("name", TUTORIALS)
@pytest.mark.slow
def test_a_tutorial(name, tmp_path):
    text = (CHECKOUT / "docs/tutorials" / name).read_text(encoding="utf-8")
    assert follow(f"tutorials/{name}", tmp_path) == text.count("\n$ ") > 5
    assert "```sh" not in text


@pytest.mark.slow
@pytest.mark.parametrize("page", OTHERS)
def test_another_page_whose_examples_need_no_file_of_the_readers(page, tmp_path):
    assert follow(f"{page}.md", tmp_path)


def test_other_output_than_is_shown_is_noticed():
    assert is_as_shown("a \nb\nc\n\n", "a\n...\nc\n")
    assert not any(is_as_shown(printed, "a\n...\nc\n") for printed in ("a\nb\n", "x\na\nc\n", "a\ncc\n", ""))
    assert not is_as_shown("Error\n", "")


@pytest.mark.slow
def test_the_python_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(CHECKOUT / "examples", "examples")
    invoke("simulate", "--out", "market", "--meters", 20)
    page = (CHECKOUT / "docs/reference/python.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert re.fullmatch(r"210.00\n.*120.00\n.*BRP-05.*", capsys.readouterr().out, re.DOTALL)
