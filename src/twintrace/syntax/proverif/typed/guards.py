"""Stops a thread that takes a name out of a tuple, or of other data, in which the types put a number.

A typed run has no such step, so it is still a run. And in a run that gets past these tests, each name in the place of a
number can be read as a number that is far from all others. A stopped thread is one that the attacker leaves waiting. No
claim can tell those apart, but an equivalence can, so this lowering is only for claims.
"""

from collections.abc import Container

from twintrace.model.limits import remembering
from twintrace.model.numbers import AT_LEAST, ZERO
from twintrace.model.processes import NIL, Bind, Equal, Let, Process, with_children
from twintrace.model.terms import Symbol, subterms
from twintrace.syntax.proverif.scope import Scope


def guarded(scope: Scope, process: Process, giving_numbers: Container[Symbol]) -> Process:
    """`process` with a test before each `let` that applies one of the projections `giving_numbers`."""

    def lower(written: Process) -> Process:
        node = step = with_children(written, lowered)
        if isinstance(step, Let):
            for part in subterms(step.term):
                if part.symbol in giving_numbers:
                    number = scope.new_variable("number")
                    test = Let(Equal(ZERO), AT_LEAST(number, ZERO), node, NIL, step.origin, is_idle=True)
                    node = Let(Bind(number), part, test, step.otherwise, step.origin, is_idle=True)
        return node

    lowered = remembering(lower)
    return lowered(process)
