"""Gives out identifiers that are legal in both target languages, and that capture nothing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container
from itertools import count

_LIKE_A_HANDLE = re.compile(r"ax_\d+")  # DeepSec reads these as references to the frame.
_SIGNS = {"0": "zero", "+": "succ", "-": "pred"}


class Names:
    """A name space. No identifier is given out twice, nor one that is in `outer`."""

    def __init__(self, outer: Container[str]) -> None:
        self._outer = outer
        self._given: set[str] = set()
        self._suffixes: dict[str, count[int]] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._given or name in self._outer

    def fresh(self, wanted: str) -> str:
        """`wanted` if it is legal and free, and otherwise something like it."""
        name = stem = _legal(wanted)
        while name in self or _LIKE_A_HANDLE.fullmatch(name):
            separator = "" if stem == "ax" else "_"
            name = f"{stem}{separator}{next(self._suffixes.setdefault(stem, count(2)))}"
        self._given.add(name)
        return name


def _legal(name: str) -> str:
    """Drop accents, and respell what the reader of ProVerif has named, such as `1-proj-f`, `+` or `sync 1`."""
    name = _SIGNS.get(name, name).replace("<=", "at_most_").replace(" ", "_")
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"^(\d+)-proj-(.*)", r"\2_part_\1", plain).replace("()", "empty")
    plain = re.sub(r"[^\w']", "_", plain)
    return plain if plain[:1].isalpha() else "x" + plain.lstrip("_")
