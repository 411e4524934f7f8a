"""Chooses which inputs of its thread a fresh name *carries*, which means has as arguments in the clauses.

More inputs make the clauses more precise, and larger. For soundness, a name need only carry the session identifier of
each `!` above its `new`.
"""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from twintrace.algebra.horn.equality import Equality
from twintrace.algebra.horn.trees import expanded
from twintrace.algebra.horn.unification import variables
from twintrace.kernel.branches import Branch
from twintrace.model.horn import Message


class Carrying(NamedTuple):
    """Says what names carry: whole inputs, or if `lean` only the parts that the thread has bound and not taken apart.

    Either way, the inputs or parts at the `ignored` positions, counting from 1, are replaced by a constant.
    """

    lean: bool = False
    ignored: Container[int] = ()

    def carried(
        self, branch: Branch, bound: Iterable[Message], identifiers: Container[Message], equality: Equality
    ) -> list[Message]:
        """The inputs, or parts of them, that a name made on `branch` carries.

        `bound` has the values of the thread's variables. The session `identifiers` are never left out.
        """
        parts: Sequence[Message] = branch.inputs
        if self.lean:
            parts = [one for one in branch.inputs if one in identifiers] + _leaves(branch, bound, equality)
        return [
            ("ignored",) if place in self.ignored and one not in identifiers else one
            for place, one in enumerate(parts, 1)
        ]


def _leaves(branch: Branch, bound: Iterable[Message], equality: Equality) -> list[Message]:
    """The parts of inputs that a lean name carries: those that the thread has bound and not taken apart.

    A part that is matched against a commutation equation does not count as taken apart. Both forms of that part then
    give the same name.
    """
    unknowns = variables(expanded(branch.inputs, branch.bindings))
    in_commutations = {functor for left, _ in equality.commutations for functor in _functors(left)}
    candidates = list(dict.fromkeys([value for value in bound if isinstance(value, int)]))
    return [
        candidate
        for candidate, value in zip(candidates, expanded(candidates, branch.bindings), strict=True)
        if (value in unknowns if isinstance(value, int) else len(value) == 1 or value[0] in in_commutations)
    ]


def _functors(term: Message) -> list[str]:
    return [] if isinstance(term, int) else [term[0], *[functor for part in term[1:] for functor in _functors(part)]]
