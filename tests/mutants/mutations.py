"""A mutant is a source file with one small piece left out, such as a Prolog goal or a Python condition."""

import keyword
import re
from collections import Counter
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from tests.mutants import prolog_edits, python_edits
from tests.support.files import ROOT, files

PARTS = {
    "kernel": ("src/twintrace/kernel/**/*.py", "src/twintrace/algebra/**/*.py"),
    "reductions": ("prolog/foresight/**/*.pl", "prolog/strategies/**/*.pl"),
    "search": ("prolog/attacker/**/*.pl", "prolog/nodes/**/*.pl", "prolog/semantics/**/*.pl"),
}
_EDITS = {".pl": prolog_edits.edits, ".py": python_edits.edits}
_TOKEN = re.compile(r"[A-Za-z_]\w*|\S")


class Mutant(NamedTuple):
    """The `file`, with `replacement` in place of its characters from `start` to `end`."""

    key: str  # a hash that new names, comments and line breaks leave as it is
    description: str
    file: Path  # within the project
    start: int
    end: int
    replacement: str

    def applied_to(self, source):
        return source[: self.start] + self.replacement + source[self.end :]


def mutants_of_part(part):
    return mutants_of(ROOT, [file.relative_to(ROOT) for pattern in PARTS[part] for file in files(pattern)])


def mutants_of(root, sources):
    """A mutant's key comes from the shape of its function or predicate, and from its position in that."""
    mutants, seen = [], Counter()
    for file in sources:
        for name, code, edits in _EDITS[file.suffix](root / file):
            shape = _shape(code)
            seen[shape] += 1
            for position, (what, start, end, replacement) in enumerate(edits):
                key = sha256(f"{shape} {seen[shape]} {position}".encode()).hexdigest()[:10]
                description = f"{file.stem} {name}: {' '.join(what.split())}"
                mutants.append(Mutant(key, description, file, start, end, replacement))
    return mutants


def _shape(code):
    """The tokens of `code`, with each name replaced by a number. So `f(X, X)` has the shape of `g(Y, Y)`."""
    numbers = {}
    return " ".join(
        f"#{numbers.setdefault(token, len(numbers))}"
        if token.isidentifier() and not keyword.iskeyword(token)
        else token
        for token in _TOKEN.findall(code)
    )


def sample(mutants, seed, size):
    """Each mutant is ranked by a hash of its own, so new code changes little of a sample."""
    return sorted(mutants, key=lambda mutant: sha256(f"{seed} {mutant.key}".encode()).digest())[:size]


@contextmanager
def applied(mutant, root):
    """Put `mutant` in the copy of the project at `root`. Prolog's compiled form of the file is moved out of its way."""
    file = root / mutant.file
    kept = {each: each.with_name(f"{each.name}.kept") for each in (file, file.with_suffix(".qlf")) if each.exists()}
    text = mutant.applied_to(file.read_text(encoding="utf-8"))
    for each, aside in kept.items():
        each.rename(aside)
    file.write_text(text, encoding="utf-8")
    try:
        yield
    finally:
        for each, aside in kept.items():
            aside.replace(each)
