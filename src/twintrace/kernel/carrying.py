"""Chooses which inputs of its thread a fresh name *carries*, which means has as arguments in the clauses.

More inputs make the clauses more precise, and larger. For soundness, a name need only carry the session identifier of
each `!` above its `new`.
"""

from collections.abc import Container, Iterable
from typing import Literal, NamedTuple

from twintrace.algebra.horn.messages import Algebra
from twintrace.kernel.branches import Branch
from twintrace.model.horn import Message


class Carrying(NamedTuple):
    """Says what names carry: no input, the parts that the thread has bound and not taken apart, or whole inputs.

    The inputs or parts at the `ignored` positions, counting from 1, are replaced by a constant.
    """

    precision: Literal["coarse", "lean", "fine"] = "fine"
    ignored: frozenset[int] = frozenset()

    def carried(
        self, algebra: Algebra, branch: Branch, bound: Iterable[Message], identifiers: Container[Message]
    ) -> tuple[Message, ...]:
        """The inputs, or parts of them, that a name made on `branch` carries.

        `bound` has the values of the thread's variables. The session `identifiers` are never left out.
        """
        parts = [one for one in branch.inputs if self.precision == "fine" or one in identifiers]
        if self.precision == "lean":
            parts += _leaves(algebra, branch, bound)
        nothing = algebra.message("ignored")
        return tuple(
            [nothing if at in self.ignored and one not in identifiers else one for at, one in enumerate(parts, 1)]
        )


def _leaves(algebra: Algebra, branch: Branch, bound: Iterable[Message]) -> list[Message]:
    """The parts of inputs that a lean name carries: those that the thread has bound and not taken apart.

    A part that is matched against a commutation equation does not count as taken apart. Both unifiers of that match
    then give the same name.
    """
    unknowns = set(branch.unknowns)
    leaves: dict[Message, Message] = {}
    for candidate in bound:
        if not candidate.functor:
            value = branch.unifier.of(candidate)
            if value in unknowns or value.functor in algebra.commutations:
                leaves.setdefault(value if value in unknowns else candidate, candidate)
    return list(leaves.values())
