"""The links between the pages lead somewhere, and the source files that the pages name exist."""

import re
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from tests.support.files import ROOT, files

PAGES = [*files("*.md"), *files("docs/**/*.md")]

# Code that names a folder, or a file in a folder, or a source file: `kernel/`, `docs/api.md`, `checker.py`.
# A bare `mine.pl` or `model.dps` may be the reader's own file.
_PATH = re.compile(r"(?:[\w-]+/)+(?:[\w-]+\.[a-z]+)?|\w+\.py")
_SOURCES = ("src", "prolog", "tests", "bench", "docs", "examples")
_MADE_BY_COMMANDS = "build/"


def inline_tokens(page):
    """Each piece of inline text of a page, with the kind of block that holds it. Fenced code is left out."""
    tokens = MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))
    return [(block.type, token.children) for block, token in pairwise(tokens) if token.children]


def anchors(page):
    """The anchors that GitHub makes of the headings. A repeated heading gets a number."""
    seen = Counter()
    for block, children in inline_tokens(page):
        if block == "heading_open":
            anchor = re.sub(r"[^\w -]", "", "".join(child.content for child in children).lower()).replace(" ", "-")
            yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
            seen[anchor] += 1


def leads_somewhere(page, link):
    url = urlsplit(unquote(link))
    if url.scheme:
        return True
    target = page.parent / url.path if url.path else page
    return target.exists() and (not url.fragment or (target.suffix == ".md" and url.fragment in anchors(target)))


@cache
def source_paths():
    paths = [path for folder in _SOURCES for path in files(f"{folder}/**/*") if path.is_file()]
    paths = [path.relative_to(ROOT) for path in paths if "__pycache__" not in path.parts]
    return {f"/{path}" for path in paths} | {f"/{folder}/" for path in paths for folder in path.parents}


def exists(name):
    """A page may leave out the start of a path, as in `kernel/checker.py`."""
    return name.startswith(_MADE_BY_COMMANDS) or any(path.endswith(f"/{name}") for path in source_paths())


def broken_references(page):
    for _, children in inline_tokens(page):
        for token in children:
            if (link := token.attrGet("href") or token.attrGet("src")) and not leads_somewhere(page, link):
                yield link
            if token.type == "code_inline" and _PATH.fullmatch(token.content) and not exists(token.content):
                yield token.content


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_paths_exist(page):
    assert list(broken_references(page)) == []


def test_broken_links_and_paths_are_found():
    Path("other.md").write_text("# The `--copies` flag\n```\n# No heading\n```\n")
    Path("page.md").write_text(
        "# Top\n[a](other.md#the---copies-flag) [b](#top) `twintrace/api.py` `tests/docs/` `move/2`\n"
        "[c](absent.md) [d](other.md#no-heading) [e](#bottom) ![f](absent.svg) `absent/` `tests/api.py`\n"
    )
    broken = ["absent.md", "other.md#no-heading", "#bottom", "absent.svg", "absent/", "tests/api.py"]
    assert list(broken_references(Path("page.md"))) == broken
