"""Finds roles that never run to their end. A typo in a test does that, and leaves a proof of very little."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from twintrace.analysis.shapes import Shapes
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import Get, Input, Let, Origin, Output, Process, children
from twintrace.model.queries import Query

_MOST_PLACES = 3


class Ending(NamedTuple):
    origin: Origin
    action: str


class Endings:
    """The last actions of each macro when all its tests succeed, on the `sides` whose runs the query is about."""

    def __init__(self, query: Query) -> None:
        allow_deep_recursion()
        self.sides = query.attacking_sides
        self._roles: dict[Process, frozenset[str]] = {}
        self._last: dict[Origin, list[Input | Output]] = {}
        for side in self.sides:
            self._visit(query.process(side))
        self.origins = sorted(self._last)

    def those(self, is_dead: Callable[[Origin], bool]) -> frozenset[Ending]:
        return frozenset(
            Ending(origin, "input" if isinstance(actions[0], Input) else "output")
            for origin, actions in self._last.items()
            if is_dead(origin)
        )

    def outside(self, reached: Iterable[Input | Output]) -> frozenset[Ending]:
        """Those unlike every action `reached`, by a search that lets a thread stand for the others of its shape."""
        shapes = Shapes()
        seen = {mark for action in reached for mark in (action.origin, shapes.of(action).number)}
        return self.those(lambda at: seen.isdisjoint([at, *[shapes.of(action).number for action in self._last[at]]]))

    def _visit(self, process: Process) -> frozenset[str]:
        """The roles that act in `process` while no test fails."""
        if process not in self._roles:
            onward = children(process)
            if isinstance(process, Let):
                onward = (process.otherwise if process.negated else process.then,)
            elif isinstance(process, Get):
                onward = (process.test,)
            roles = frozenset[str]().union(*[self._visit(child) for child in onward])
            if isinstance(process, Input | Output) and process.origin.role not in roles:
                roles |= {process.origin.role}
                if process.origin.role:
                    self._last.setdefault(process.origin, []).append(process)
            self._roles[process] = roles
        return self._roles[process]


def role_warnings(query: Query, dead: Iterable[Ending]) -> tuple[str, ...]:
    """One for each role."""
    places: dict[str, dict[str, None]] = {}
    for origin, action in sorted(dead):
        places.setdefault(origin.role, {})[f"its {action} at line {origin.line}"] = None
    where = "on the left" if query.kind.endswith("_incl") else "on either side"
    return tuple(
        f"{role} never reaches {' or '.join([*steps][:_MOST_PLACES])}, {where}, so the proof says nothing about that "
        "step. Check the tests before it."
        for role, steps in places.items()
    )
