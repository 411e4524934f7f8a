"""Units of work: parts of a search tree, named by paths as in `prolog/search.pl`."""

from __future__ import annotations

from typing import NamedTuple

Path = tuple[int, ...]


class Unit(NamedTuple):
    """The states from `path` on, in depth-first order, that lie below its first `fixed` steps."""

    path: Path = ()
    fixed: int = 0

    def resumed_at(self, path: Path) -> Unit | None:
        """What is left once all before `path` is done. A search stopped on its way down reports an earlier path."""
        path = max(path, self.path)
        return Unit(path, self.fixed) if path[: self.fixed] == self.path[: self.fixed] else None

    def after(self, path: Path) -> Unit | None:
        """What is left once the state at `path`, and all before it, is done."""
        return self.resumed_at((*path[:-1], path[-1] + 1))

    def split(self, levels: int) -> list[Unit]:
        """The same states as disjoint units: the later siblings at so many `levels` from the top, and the rest."""
        fixed = max(self.fixed, min(self.fixed + levels, len(self.path) - 1))
        later = [Unit((*self.path[:level], self.path[level] + 1), level) for level in range(self.fixed, fixed)]
        return [*later, Unit(self.path, fixed)]

    def __str__(self) -> str:
        return f"unit({list(self.path)},{self.fixed})"
