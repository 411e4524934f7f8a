"""The mutants of Prolog files. Each lacks one clause or one goal, and has a key that moving lines does not change."""

import subprocess
from collections import Counter
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from twintrace.backend import compiled

_PLACES = Path(__file__).with_name("places.pl")
FOLDERS = ("attacker", "nodes", "semantics")


class Mutant(NamedTuple):
    """`key` gives the file, the predicate and the text, with a number if that text has come before in the predicate."""

    key: str
    file: Path  # within the folder of the engine
    start: int
    end: int
    replacement: str

    def applied_to(self, source):
        return source[: self.start] + self.replacement + source[self.end :]


def all_mutants(root):
    files = sorted(file.relative_to(root) for folder in FOLDERS for file in (root / folder).rglob("*.pl"))
    return [mutant for file in files for mutant in mutants_of(root, file)]


def mutants_of(root, file):
    goal = "current_prolog_flag(argv, Words), last(Words, File), places(File)"
    command = ["swipl", "-q", "--on-error=status", "-g", goal, "-t", "halt", _PLACES, "--", root / file]
    lines = subprocess.check_output(command, env=compiled.environment(), stdin=subprocess.DEVNULL, text=True)
    source, met = (root / file).read_text(encoding="utf-8"), Counter()
    for line in lines.splitlines():
        predicate, sort, start, named, end, replacement = line.split("\t")
        key = f"{file.stem} {predicate} {sort} {' '.join(source[int(start) : int(named)].split())}"
        met[key] += 1
        yield Mutant(key if met[key] == 1 else f"{key} #{met[key]}", file, int(start), int(end), replacement)


def sample(mutants, seed, size):
    """Each is ranked on its own, so new code can only push out the last of a sample."""
    return sorted(mutants, key=lambda mutant: sha256(f"{seed} {mutant.key}".encode()).digest())[:size]
