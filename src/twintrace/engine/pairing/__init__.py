"""Makes a query determinate by pairing the threads of its two sides, each pair on channels of its own.

If the paired processes are equivalent, the query holds, whichever threads were paired. An attack on them is only a
candidate. docs/saturation.md has the argument.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from twintrace.engine.pairing.forks import Forks
from twintrace.engine.pairing.likeness import Likeness
from twintrace.engine.pairing.matching import by_position, by_similarity
from twintrace.engine.pairing.rewiring import Wiring
from twintrace.engine.pairing.slots import assign_slots
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import Parallel
from twintrace.model.queries import Problem
from twintrace.model.traces import Trace

__all__ = ["Pairing", "pairings"]


@dataclass(frozen=True, slots=True, eq=False)
class Pairing:
    """`problem` is a determinate `trace_equiv` query whose equivalence implies the original query."""

    problem: Problem
    _wiring: Wiring

    def restore(self, trace: Trace) -> Trace:
        """A trace of `problem` on the original channels, without the actions that stand for silent steps."""
        return self._wiring.restore(trace)


def pairings(problem: Problem) -> Iterator[Pairing]:
    """At most two pairings, best guess first. None if some thread that needs a partner has none."""
    query = problem.query
    if query.kind not in ("trace_equiv", "trace_incl"):
        return
    allow_deep_recursion()
    forks = Forks(Likeness(problem.theory))
    left, right = Parallel((query.left,)), Parallel((query.right,))
    tried = []
    for match in (by_similarity, by_position):
        root = assign_slots(forks, left, right, match, spare_right=query.kind == "trace_incl")
        if root is None or root in tried:
            continue
        tried.append(root)
        wiring = Wiring(problem.theory, forks)
        paired = replace(
            query, kind="trace_equiv", left=wiring.rewire(left, "left", root), right=wiring.rewire(right, "right", root)
        )
        yield Pairing(Problem(wiring.theory(), paired, "private"), wiring)
