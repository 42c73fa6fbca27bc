"""Every link of the manual leads somewhere, and every page can be reached from the README."""

import re
from functools import cache
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

from tests.rigs.machine import CHECKOUT

MARKETS = CHECKOUT / "streams/gridsettle/markets"
PAGES = sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/**/*.md"), *MARKETS.glob("*/README.md")])
COUNTRIES = CHECKOUT / "docs/reference/rules.md"


@cache
def parsed(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def inline(page, *kinds):
    return [child for token in parsed(page) for child in token.children or () if child.type in kinds]


def links(page):
    """Each as its file and its anchor. No test reaches another host."""
    targets = (token.attrGet("href") or token.attrGet("src") for token in inline(page, "link_open", "image"))
    for path, _, anchor in (unquote(target).partition("#") for target in targets if "://" not in target):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    tokens = parsed(page)
    headings = (tokens[n + 1].content for n, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken(page):
    # A market's folder may be deleted. That each one which is there has its row is tested below.
    there = (
        (path, anchor) for path, anchor in links(page) if not (page == COUNTRIES and is_of_a_deleted_market(path))
    )
    return [
        f"{path}#{anchor}"
        for path, anchor in there
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]


def is_of_a_deleted_market(path):
    return path.parent.parent == MARKETS and not (path.parent / "__init__.py").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_no_link_is_broken_and_each_path_that_is_named_exists(page):
    assert broken(page) == []
    texts = [token.content for token in [*inline(page, "code_inline"), *parsed(page)] if token.type != "inline"]
    named = re.findall(r"(?<![\w/.])(?:tests|docs|deploy|streams|examples)/[\w./-]*", " ".join(texts))
    assert [path for path in named if not path.endswith("/") and not (CHECKOUT / path).exists()] == []


def test_a_broken_link_is_found(tmp_path):
    (page := tmp_path / "a.md").write_text(
        "# One `x`\n[a](b.md) [b](#two) [c](a.md#one-x)\n\n|h|\n|-|\n|![d](c.png)|\n"
    )
    assert [link.rpartition("/")[2] for link in broken(page)] == ["b.md#", "a.md#two", "c.png#"]


def test_each_page_is_in_the_manuals_index_or_its_studies_or_countries():
    lists = [
        CHECKOUT / "README.md",
        CHECKOUT / "docs/README.md",
        CHECKOUT / "docs/tasks/studies/README.md",
        COUNTRIES,
    ]
    assert set(PAGES) - {path for page in lists for path, _ in links(page)} <= {lists[0]}


def test_each_market_has_its_page():
    assert {path.parent for path in MARKETS.glob("*/__init__.py")} <= {page.parent for page in PAGES}
