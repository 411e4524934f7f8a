"""Reads an attack trace that DeepSec has printed, such as `out(c,ax_1);in(c,(proj_{1,2}(ax_1),#n_0))`."""

import re
from collections.abc import Mapping
from typing import Literal

from twintrace.model.errors import InputError
from twintrace.model.theory import Theory
from twintrace.model.traces import Action, Trace
from twintrace.syntax.reader import parse_recipe

_ACTION = re.compile(r"(in|out|eav)(\(.*\))")
_WORD = re.compile(r"#?[A-Za-z][\w']*")
_KINDS: dict[str, Literal["in", "out", "eavesdrop"]] = {"in": "in", "out": "out", "eav": "eavesdrop"}


def read_trace(text: str, theory: Theory, spellings: Mapping[str, str]) -> Trace:
    """`spellings` gives the name in `theory` of each symbol that an export has renamed. Raises `InputError`."""
    invented: dict[str, str] = {}

    def respelt(word: re.Match[str]) -> str:
        if word[0].startswith("#"):
            return invented.setdefault(word[0], f"#{len(invented) + 1}")
        handle = re.fullmatch(r"ax_(\d+)", word[0])
        return f"~w{handle[1]}" if handle else spellings.get(word[0], word[0])

    actions = []
    for written in text.split(";"):
        found = _ACTION.fullmatch(written.strip())
        pair = parse_recipe(_WORD.sub(respelt, found[2]), theory).arguments if found else ()
        if not found or len(pair) != 2:
            raise InputError(f"{written!r} is no action")
        actions.append(Action(_KINDS[found[1]], pair[0], pair[1] if found[1] == "in" else None))
    return tuple(actions)
