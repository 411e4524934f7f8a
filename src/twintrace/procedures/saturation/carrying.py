"""Chooses which inputs of its thread a fresh name *carries*, which means has as arguments in the clauses.

More inputs make the clauses more precise, and larger. No proof rests on this choice: the kernel adds the session
identifier of each `!` above the `new`, and those keep names apart.
"""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from twintrace.algebra.horn.messages import Algebra
from twintrace.kernel.branches import Branch
from twintrace.model.horn import Message


class Carrying(NamedTuple):
    """Says what names carry: no input, the parts that the thread has bound and not taken apart, or whole inputs.

    The inputs or parts at the `ignored` positions among a name's arguments, from 1, are replaced by a constant.
    """

    precision: Literal["coarse", "lean", "fine"] = "fine"
    ignored: frozenset[int] = frozenset()

    def carried(
        self, algebra: Algebra, branch: Branch, bound: Iterable[Message], identifiers: Sequence[Message]
    ) -> tuple[Message, ...]:
        """The inputs, or parts of them, that a name made on `branch` carries.

        `bound` has the values of the thread's variables. The kernel puts these after the session `identifiers`.
        """
        parts = [one for one in branch.inputs if self.precision == "fine" and one not in identifiers]
        if self.precision == "lean":
            parts = _leaves(algebra, branch, bound)
        nothing = algebra.message("ignored")
        return tuple([nothing if at in self.ignored else one for at, one in enumerate(parts, len(identifiers) + 1)])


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
