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


# This page shows how a check refutes an unsound rule set, which ends the command with status 4.
MARKS = {"rules.md": [pytest.mark.internal_error]}


@pytest.mark.parametrize("page", [pytest.param(page, id=page.name, marks=MARKS.get(page.name, [])) for page in PAGES])
def test_what_a_page_shows_is_what_happens(page, tmp_path):
    found = list(mismatches(page.read_text(encoding="utf-8"), tmp_path))
    assert not found, "\n".join(f"$ {command}\n{shown}\nbut it prints:\n{printed}" for command, shown, printed in found)


def test_a_wrong_page_is_caught(tmp_path):
    commands = [found.command for found in mismatches(WRONG_PAGE, tmp_path)]
    assert commands == ["twintrace --version", "twintrace verify absent.dps", ">>> 1 + 1\n3\n"]


def test_measures_and_elided_lines_may_differ():
    assert matches("holds\n  search, 3 nodes, 0.01 s\n...\nend\n", "holds\n  search, 1 node, 2.50 s\none\ntwo\nend\n")
    assert not matches("holds\n  search, 0.01 s\n", "attack\n  search, 0.01 s\n")
    assert not matches("holds\n", "holds\nwarning\n")


PROVED = "saturation, proof checked"
CONFIRMED = "determinate search, confirmed by the reference"
WITNESSED = "determinate search, confirmed by replay and by the kernel"


@pytest.mark.parametrize(
    ("verdict", "shown", "printed", "racing", "same"),
    [
        ("holds", PROVED, CONFIRMED, True, True),
        ("holds", PROVED, CONFIRMED, False, False),
        ("holds for any number of sessions", PROVED, CONFIRMED, True, False),
        ("holds", PROVED, "saturation, not checked independently", True, False),
        ("holds", CONFIRMED, "determinate search, not checked independently", False, True),
        ("attack", WITNESSED, "another search, confirmed by replay and by the kernel", True, True),
        ("attack", WITNESSED, "determinate search, confirmed by replay", True, False),
    ],
)
def test_what_checked_a_verdict_may_differ_only_by_the_clock(verdict, shown, printed, racing, same):
    assert matches(f"{verdict}\n  {shown}, 0.01 s\n", f"{verdict}\n  {printed}, 0.20 s\n", racing) == same


def test_every_flag_is_documented():
    documented = set(re.findall(r"--[\w-]+", (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")))
    options = [option for command in main.commands.values() for option in command.params]
    assert {option.opts[0] for option in options if isinstance(option, click.Option)} <= documented
