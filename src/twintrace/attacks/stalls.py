"""Finds the test that keeps a run from the next action of a trace, where the other side cannot do that action either.

There is then no thread of the other side to compare with. So this module looks for the action in the branches that the
run's tests did not take.
"""

from typing import NamedTuple

from twintrace.algebra.rewriting import Values
from twintrace.concrete.semantics.threads import Ready
from twintrace.model.explanations import Outcome, Outcomes
from twintrace.model.processes import Input, Insert, Output, Process, nodes
from twintrace.model.terms import Kind, Term, subterms

# These rank how likely a branch of a process is to perform the action that the run could not do. The branch has no such
# action (`_NO`), may have or enable one (`_PERHAPS`), or has one (`_YES`).
_NO, _PERHAPS, _YES = range(3)


class Untaken(NamedTuple):
    """The branch that a test with this `outcome` did not take, and the values that the thread had there."""

    outcome: Outcome
    branch: Process
    values: Values


class Stall(NamedTuple):
    """A thread at the end of a run, which has ended at a test or is still `waiting`.

    `since` is the index in the trace of the thread's last action, or None if it has not acted. `untaken` has an item
    for each test that the thread has run since then.
    """

    since: int | None
    untaken: tuple[Untaken, ...]
    waiting: Ready | None

    @property
    def tests(self) -> Outcomes:
        return tuple([each.outcome for each in self.untaken])


def likeliest_stall(stalls: list[Stall], kind: str, channel: Term) -> tuple[Stall, Outcome] | None:
    """The thread and the test that most likely stand in the way of an action of this `kind` on `channel`, if any do.

    Of the tests that fit equally well, this prefers a failed one, and then the latest.
    """
    best, found = (_PERHAPS, False, -1), None
    for stall in stalls:
        for outcome, branch, values in stall.untaken:
            fit = max(_fit(node, values, kind, channel) for node in nodes(branch))
            rank = fit, outcome.cause is not None, -1 if stall.since is None else stall.since
            if rank >= best:
                best, found = rank, (stall, outcome)
    return found


def _fit(node: Process, values: Values, kind: str, channel: Term) -> int:
    """How well `node` fits an action of this `kind` on `channel`: `_NO`, `_PERHAPS` or `_YES`.

    The answer is `_PERHAPS` for a step that may be silent, since it may enable the action in another thread. It is also
    `_PERHAPS` if the node's channel is not computed yet, and so may turn out to be `channel`.
    """
    if isinstance(node, Insert):
        return _PERHAPS
    if not isinstance(node, Input | Output):
        return _NO
    own = values.get(node.channel) or node.channel
    if own is channel:
        return _YES if kind == "eavesdrop" or isinstance(node, Input) == (kind == "in") else _NO
    is_public = not any(part.symbol.private or part.symbol.kind is Kind.VARIABLE for part in subterms(own))
    return _NO if is_public else _PERHAPS
