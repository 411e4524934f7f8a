"""Libraries, in either language: which file `--lib` names, and the position of a step that is written in one."""

import os
from collections.abc import Iterable
from typing import Self

from twintrace.model.processes import Origin
from twintrace.model.queries import Language
from twintrace.syntax.source import Site

ENDINGS: dict[Language, str] = {"dps": ".dps", "proverif": ".pvl"}


def library_path(name: str, language: Language) -> str:
    """The file that `--lib name` reads.

    As in ProVerif, the file extension is added unless `name` already has it, in upper or lower case. If no such file
    exists, but one called exactly `name` does, that one is read.
    """
    if name.lower().endswith(ENDINGS[language]):
        return name
    completed = name + ENDINGS[language]
    return name if os.path.exists(name) and not os.path.lexists(completed) else completed


def library_paths(names: Iterable[str]) -> list[str]:
    """Every file that these libraries may stand for, in a model of any language."""
    return [path for name in names for path in (name, *[library_path(name, language) for language in ENDINGS])]


class LibraryOrigin(Origin):
    """The origin of a step that is written at `site` in a library.

    Its line and column are those of the call in the model that led to it, so every line that is reported is one of the
    model. Steps are told apart by their origins, so two origins with the same call are equal only if their sites are.
    """

    site: Site

    @classmethod
    def of(cls, call: Origin, role: str, site: Site) -> Self:
        origin = cls(call.line, call.column, role)
        origin.site = site
        return origin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LibraryOrigin) and self._key() == other._key()

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[int, int, str, str, int]:
        return self.line, self.column, self.role, self.site.source.file, self.site.offset


def in_library(origin: Origin) -> str:
    """Where a step is written, as in `line 3 of crypto.dps`. Empty if it is written in the model itself."""
    return origin.site.cite() if isinstance(origin, LibraryOrigin) else ""
