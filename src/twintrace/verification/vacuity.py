"""Finds roles that never run to their end. A typo in a test does that, and leaves a proof of very little."""

from collections.abc import Callable, Iterable

from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import Input, Let, Origin, Output, Process, children


class Endings:
    """The last actions of each macro when all its tests succeed."""

    def __init__(self, processes: Iterable[Process]) -> None:
        allow_deep_recursion()
        self._roles: dict[Process, frozenset[str]] = {}
        self._last: dict[Origin, str] = {}
        for process in processes:
            self._visit(process)
        self.origins = sorted(self._last)

    def warnings(self, is_dead: Callable[[Origin], bool]) -> tuple[str, ...]:
        return tuple(
            f"{origin.role} never reaches its {action} at line {origin.line}, on either side, so the proof says "
            "nothing about that step. Check the tests before it."
            for origin, action in sorted(self._last.items())
            if is_dead(origin)
        )

    def _visit(self, process: Process) -> frozenset[str]:
        """The roles that act in `process` while no test fails."""
        if process not in self._roles:
            onward = children(process)
            if isinstance(process, Let):
                onward = (process.otherwise if process.negated else process.then,)
            roles = frozenset[str]().union(*[self._visit(child) for child in onward])
            if isinstance(process, Input | Output) and process.origin.role not in roles:
                roles |= {process.origin.role}
                if process.origin.role:
                    self._last[process.origin] = "input" if isinstance(process, Input) else "output"
            self._roles[process] = roles
        return self._roles[process]
