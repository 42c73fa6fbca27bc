"""Each tutorial's commands, as they are written, print what its page shows."""

import pytest

from tests.rigs.machine import CHECKOUT
from tests.rigs.pages import follow, is_as_shown

TUTORIALS = sorted(path.name for path in CHECKOUT.glob("docs/tutorials/*.md"))


@pytest.mark.parametrize("name", TUTORIALS)
@pytest.mark.slow
def test_a_tutorial(name, tmp_path):
    text = (CHECKOUT / "docs/tutorials" / name).read_text(encoding="utf-8")
    assert follow(f"tutorials/{name}", tmp_path) == text.count("\n$ ") > 5
    assert "```sh" not in text


def test_other_output_than_is_shown_is_noticed():
    assert is_as_shown("a \nb\nc\n\n", "a\n...\nc\n")
    assert not any(is_as_shown(printed, "a\n...\nc\n") for printed in ("a\nb\n", "x\na\nc\n", "a\ncc\n", ""))
    assert not is_as_shown("Error\n", "")
