"""Runs what the README and the pages under docs/ show. A page runs in order, in a directory that holds examples/.

| Fence           | What happens                                                                                   |
| --------------- | ---------------------------------------------------------------------------------------------- |
| `console`       | Each `$ command` runs, and must print what follows it. A line of `...` stands for any lines    |
| `sh`, `bash`    | Each line that starts with `twintrace` runs, and must end without an error                     |
| `python`        | Runs as a script                                                                               |
| `pycon`         | Runs as a doctest                                                                              |
| `any file=NAME` | Is saved as NAME, for later blocks                                                             |

Only what depends on the clock may differ: timings, node counts, which procedure wins a race, and whether the reference
had the time to confirm a search.
Of a `console` block only `COMMANDS` run. What needs a cluster never runs.
`python -m tests.docs.pages PAGE...` rewrites the outputs in `console` blocks that no longer match.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from tests.support.files import ROOT, files

PAGES = [ROOT / "README.md", *files("docs/**/*.md")]
COMMANDS = ("twintrace ", "echo ", "cat ", "dot ")

_BLOCK = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_MEASURE = re.compile(r'\d+\.\d\d s$|\d[\d,]* nodes?(?=, )|"(?:seconds|nodes)": [\d.e-]+', re.MULTILINE)

# The line under a verdict names the procedure, and then what checked its answer. N stands for a measure.
_AFTER_A_SEARCH = "(?:confirmed by the reference|not checked independently)"
_ATTACK = re.compile(r"  .*?(, (?:\w+ semantics, )?(?:N, )?confirmed by replay.*, N)")
_PROOF = re.compile(rf"  (?:saturation.*, proof checked|.*search.*, {_AFTER_A_SEARCH}), N")


class Mismatch(NamedTuple):
    command: str
    shown: str
    printed: str


def matches(shown, printed, racing=True):
    """Whether a command printed what a page shows. If `racing`, several procedures competed for each verdict."""
    lines = _MEASURE.sub("N", shown.rstrip()).splitlines() or [""]
    pattern = "".join(_pattern(line, above, racing) for above, line in pairwise(["", *lines]))
    return re.fullmatch(pattern, _MEASURE.sub("N", printed.rstrip() + "\n")) is not None


def _pattern(line, above, racing):
    """A regular expression for what may be printed where a page shows `line` under the line `above`."""
    if line.strip() == "...":
        return r"(?:.*\n)*?"
    if racing and (attack := _ATTACK.fullmatch(line)):
        return f"  .*{re.escape(attack[1])}\n"
    # On a finite query, either saturation or a search may be the first to prove it.
    if racing and _PROOF.fullmatch(line) and "any number of sessions" not in above:
        return f"{_PROOF.pattern}\n"
    return _AFTER_A_SEARCH.join(map(re.escape, re.split(_AFTER_A_SEARCH, line))) + "\n"


def mismatches(text, directory):
    shutil.copytree(ROOT / "examples", directory / "examples")
    for language, file, body in _BLOCK.findall(text):
        if file:
            (directory / file).write_text(body, encoding="utf-8")
        elif language == "console":
            yield from _console(body, directory)
        elif language in ("sh", "bash"):
            yield from _shell(body, directory)
        elif language in ("python", "pycon") and "scheduler" not in body:
            (directory / "snippet").write_text(body, encoding="utf-8")
            done = _run("python snippet" if language == "python" else "python -m doctest snippet", directory)
            if done.returncode:
                yield Mismatch(body, "", done.stdout)


def _console(body, directory):
    status = 0
    for command, shown in _COMMAND.findall(body):
        if _is_runnable(command, COMMANDS):
            done = _run(f"(exit {status}); {command}", directory)
            status = done.returncode
            if not matches(shown, done.stdout, racing=not re.search("--rules|--engine (?!auto|search)", command)):
                yield Mismatch(command, shown, done.stdout)


def _shell(body, directory):
    for command in body.replace("\\\n", " ").splitlines():
        if _is_runnable(command, "twintrace ") and (done := _run(command, directory)).returncode not in (0, 1, 3):
            yield Mismatch(command, "", done.stdout)


def _is_runnable(command, starts):
    return command.removeprefix(".venv/bin/").startswith(starts) and "--scheduler" not in command


def _run(command, directory):
    env = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = command.replace(".venv/bin/", "")
    return subprocess.run(command, shell=True, cwd=directory, env=env, text=True, timeout=120, check=False, **streams)


def refresh(page):
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as directory:
        for command, shown, printed in mismatches(text, Path(directory)):
            before = re.compile(re.escape(f"$ {command}\n{shown}") + r"(?=\$ |```)")
            if found := before.search(text):
                text = f"{text[: found.start()]}$ {command}\n{printed}{text[found.end() :]}"
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
