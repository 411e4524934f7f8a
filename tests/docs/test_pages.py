import re

import click
import pytest

from tests.docs.pages import PAGES, ROOT, matches, mismatches
from twintrace.cli import main

WRONG_PAGE = """
```console
$ twintrace --version
twintrace 0.0.0
$ echo $?
0
```
```sh
twintrace verify absent.dps
```
```pycon
>>> 1 + 1
3
```
"""


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_a_page_shows_is_what_happens(page, tmp_path):
    found = list(mismatches(page.read_text(encoding="utf-8"), tmp_path))
    assert not found, "\n".join(f"$ {command}\n{shown}\nbut it prints:\n{printed}" for command, shown, printed in found)


def test_a_wrong_page_is_caught(tmp_path):
    commands = [found.command for found in mismatches(WRONG_PAGE, tmp_path)]
    assert commands == ["twintrace --version", "twintrace verify absent.dps", ">>> 1 + 1\n3\n"]


def test_only_measures_and_elided_lines_may_differ():
    assert matches("holds\n  search, 3 nodes, 0.01 s\n...\nend\n", "holds\n  saturation, 2.50 s\none\ntwo\nend\n")
    assert not matches("holds\n  search, 0.01 s\n", "attack\n  search, 0.01 s\n")
    assert not matches("holds\n", "holds\nwarning\n")


def test_every_flag_is_documented():
    documented = set(re.findall(r"--[\w-]+", (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")))
    options = [option for command in main.commands.values() for option in command.params]
    assert {option.opts[0] for option in options if isinstance(option, click.Option)} <= documented
