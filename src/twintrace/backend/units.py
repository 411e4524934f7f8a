"""Units of work, which are parts of a search tree.

A path names a state by the index of each move that leads to it from the root, as in `prolog/search.pl`.
"""

from __future__ import annotations

from typing import NamedTuple

Path = tuple[int, ...]


class Unit(NamedTuple):
    """A part of a search tree: the subtree at `path[:fixed]`, without what precedes `path` in depth-first order."""

    path: Path = ()
    fixed: int = 0

    def resumed_at(self, path: Path) -> Unit | None:
        """The rest of this unit once every state before `path` is explored, or None if nothing is left.

        A search that stops while it is still descending to the unit's start reports an earlier path. The unit is then
        returned unchanged.
        """
        path = max(path, self.path)
        return Unit(path, self.fixed) if path[: self.fixed] == self.path[: self.fixed] else None

    def after(self, path: Path) -> Unit | None:
        """The rest of this unit once the state at `path`, its subtree and all earlier states are explored."""
        return self.resumed_at((*path[:-1], path[-1] + 1))

    def split(self, count: int, stride: int = 1) -> list[Unit]:
        """Split up to `count` units off this one, along its path below the fixed steps. The units are disjoint.

        Each has the later siblings at `stride` levels of the path. What is left becomes the last unit.
        """
        units: list[Unit] = []
        fixed = self.fixed
        while len(units) < count and fixed < len(self.path) - 1:
            below = min(fixed + stride, len(self.path) - 1)
            units.append(Unit((*self.path[: below - 1], self.path[below - 1] + 1), fixed))
            fixed = below
        return [*units, Unit(self.path, fixed)]

    def __str__(self) -> str:
        return f"unit({list(self.path)},{self.fixed})"
