"""Finds roles that never run to their end. A typo in a test can cause that, and the proof then says very little."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from twintrace.analysis.shapes import Shapes
from twintrace.model.channels import LISTENER
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import Get, Input, Let, Origin, Output, Process, children
from twintrace.model.queries import Query

_MOST_PLACES = 3


class Ending(NamedTuple):
    """The last `input` or `output` of a role when all its tests succeed."""

    origin: Origin
    action: str


class Endings:
    """The endings of all the macros of a query, on the `sides` whose runs the other side must match."""

    def __init__(self, query: Query) -> None:
        allow_deep_recursion()
        self.sides = query.attacking_sides
        self._roles: dict[Process, frozenset[str]] = {}
        self._last: dict[Origin, list[Input | Output]] = {}
        for side in self.sides:
            self._visit(query.process(side))
        self.origins = sorted(self._last)

    def those(self, is_dead: Callable[[Origin], bool]) -> frozenset[Ending]:
        """The endings for whose origin `is_dead` is true."""
        return frozenset(
            Ending(origin, "input" if isinstance(actions[0], Input) else "output")
            for origin, actions in self._last.items()
            if is_dead(origin)
        )

    def outside(self, reached: Iterable[Input | Output]) -> frozenset[Ending]:
        """The endings that a search has not `reached`.

        The search may run one thread in place of others of the same shape, so an action of that shape counts too.
        """
        shapes = Shapes()
        seen = {mark for action in reached for mark in (action.origin, shapes.of(action).number)}
        return self.those(lambda at: seen.isdisjoint([at, *[shapes.of(action).number for action in self._last[at]]]))

    def _visit(self, process: Process) -> frozenset[str]:
        """Records the endings in `process`, and returns the roles that act in it when no test fails."""
        if process not in self._roles:
            onward = children(process)
            if isinstance(process, Let):
                onward = (process.otherwise if process.negated else process.then,)
            elif isinstance(process, Get):
                onward = (process.test,)
            roles = frozenset[str]().union(*[self._visit(child) for child in onward])
            if isinstance(process, Input | Output) and process.origin.role not in roles:
                roles |= {process.origin.role}
                if process.origin.role not in ("", LISTENER):
                    self._last.setdefault(process.origin, []).append(process)
            self._roles[process] = roles
        return self._roles[process]


def role_warnings(query: Query, dead: Iterable[Ending], near_misses: Mapping[str, str]) -> tuple[str, ...]:
    """One warning for each role that has a near miss, or a `dead` ending, which is an ending that no run reaches.

    `near_misses` maps a role to a sentence about the test that stops it in an honest run.
    """
    places: dict[str, dict[str, None]] = {}
    for origin, action in sorted(dead):
        places.setdefault(origin.role, {})[f"its {action} at line {origin.line}"] = None
    where = "in any run" if query.claim else "on either side" if "right" in query.attacking_sides else "on the left"
    warnings = [f"the proof may say little: {text}" for role, text in near_misses.items() if role not in places]
    for role, steps in places.items():
        cause = near_misses.get(role, "check the tests before it.")
        warnings.append(
            f"{role} never reaches {' or '.join([*steps][:_MOST_PLACES])}, {where}, so the proof says nothing about "
            f"that step. {cause[0].upper()}{cause[1:]}"
        )
    return tuple(warnings)
