"""The edits that make mutants of a Prolog file. Each drops one clause or one goal."""

import re
import subprocess
from itertools import groupby
from pathlib import Path

from twintrace.backend import compiled

_PLACES = Path(__file__).with_name("places.pl")
_TEXT_OR_COMMENT = re.compile(r"""'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|(%.*)""")


def edits(file):
    """For each predicate: its name, its code without comments, and its edits as (what, start, end, replacement)."""
    goal = "current_prolog_flag(argv, Words), last(Words, File), places(File)"
    command = ["swipl", "-q", "--on-error=status", "-g", goal, "-t", "halt", _PLACES, "--", file]
    lines = subprocess.check_output(command, env=compiled.environment(), stdin=subprocess.DEVNULL, text=True)
    source = file.read_text(encoding="utf-8")
    for predicate, rows in groupby((line.split("\t") for line in lines.splitlines()), key=lambda row: row[0]):
        found = [
            (f"without the {sort} {source[int(start) : int(named)]}", int(start), int(end), replacement)
            for _, sort, start, named, end, replacement in rows
        ]
        code = source[found[0][1] : max(end for _, _, end, _ in found)]
        yield predicate, _TEXT_OR_COMMENT.sub(lambda match: "" if match[1] else "''", code), found
