"""Warns of a proof that may say nothing: the sides are one process, or the protocol stops short in an honest run.

The work is counted, and is a small share of the proof's. If it runs out, or anything else goes wrong, the proof just
gets no such warning.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from twintrace.analysis.budget import Budget, BudgetSpentError
from twintrace.analysis.endings import Ending, role_warnings
from twintrace.clock import limited_to
from twintrace.model.queries import Problem
from twintrace.model.terms import Term
from twintrace.notices import warn

if TYPE_CHECKING:
    from twintrace.concrete.honest.near_misses import NearMiss

# The units of work for each of the two checks: a floor, and more for each second that the proof has taken.
LEAST_UNITS = 1_500
UNITS_PER_SECOND = 3_000
# Some work is not counted, such as matching huge terms. So there is a limit in seconds too, far above the usual need.
_LEAST_SECONDS = 1.0
_SHARE_OF_THE_PROOF = 0.05
_MOST_NEAR_MISSES = 3
_TERM_WIDTH = 60

ONE_PROCESS = (
    "the two sides are one process, up to renaming and the order of threads, so the query holds whatever the protocol "
    "does. Check that they differ in what should stay hidden."
)


def proof_warnings(
    problem: Problem, dead: Iterable[Ending], seconds: float, shared: dict[Hashable, Any]
) -> tuple[str, ...]:
    """The warnings on a proof that took so many `seconds`, and that has shown the `dead` endings.

    The queries about one process find its near misses in `shared`.
    """
    query, units = problem.query, LEAST_UNITS + UNITS_PER_SECOND * seconds
    deadline = monotonic() + _LEAST_SECONDS + _SHARE_OF_THE_PROOF * seconds
    same: tuple[str, ...] = ()
    misses: dict[str, str] = {}
    with _harmless(deadline):
        from twintrace.analysis.sameness import sides_are_one_process

        # Whoever writes `trace_equiv(P, P)` knows that the sides are the same.
        is_meant = query.claim or (not query.biprocess and query.labels[0] == query.labels[1])
        if not is_meant and sides_are_one_process(problem.theory, query, Budget(2 * units)):
            same = (ONE_PROCESS,)
    with _harmless(deadline):
        from twintrace.concrete.honest.survey import unresolved_near_misses

        if (key := ("near misses", query.left, query.right)) not in shared:
            shared[key] = unresolved_near_misses(problem, Budget(units))[:_MOST_NEAR_MISSES]
        for miss in shared[key]:
            misses[miss.attempt.origin.role] = _described(miss, query.number)
    return (*same, *role_warnings(query, dead, misses))


@contextmanager
def _harmless(deadline: float) -> Iterator[None]:
    """Abandon the block if it fails. A fault other than a lack of time or memory is a bug, and is logged."""
    try:
        with limited_to(deadline):
            yield
    except (BudgetSpentError, TimeoutError, MemoryError, RecursionError):
        pass
    except Exception as error:
        warn(f"a check for an empty proof failed, and was left out: {error!r}")


def _described(miss: NearMiss, query: int) -> str:
    receiver, sender = miss.attempt.origin.role or "a thread", miss.sent.origin.role or "another thread"
    one, other = map(_abridged, miss.difference)
    values = f"{one} against {other}" if one != other else f"two different values, both written {one}"
    what = f"the row that {sender} inserts" if miss.sent.thread.is_at_table else f"the message that {sender} sends"
    command = "twintrace simulate" + (f" --query {query}" if query > 1 else "")
    return (
        f"in an honest run, {receiver} stops at line {miss.test.process.origin.line}, where {what} at line "
        f"{miss.sent.origin.line} nearly passes: {values}. `{command}` shows the run."
    )


def _abridged(term: Term) -> str:
    text = repr(term)[1:-1]
    return text if len(text) <= _TERM_WIDTH else text[: _TERM_WIDTH - 3] + "..."
