"""What a name carries of its thread's inputs. Soundness asks only that the identities of its copies come along."""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from twintrace.algebra.horn.equality import Equality
from twintrace.algebra.horn.trees import expanded
from twintrace.algebra.horn.unification import variables
from twintrace.kernel.branches import Branch
from twintrace.model.horn import Message


class Carrying(NamedTuple):
    """Names carry whole inputs, or if `lean` the parts that the thread has bound and not taken apart.

    Either way they leave out those at the `ignored` positions, counting from 1.
    """

    lean: bool = False
    ignored: Container[int] = ()

    def carried(
        self, branch: Branch, bound: Iterable[Message], identities: Container[Message], equality: Equality
    ) -> list[Message]:
        """`bound` has the values of the thread's variables. Each identity has the same position in every copy."""
        parts: Sequence[Message] = branch.inputs
        if self.lean:
            parts = [one for one in branch.inputs if one in identities] + _leaves(branch, bound, equality)
        return [
            ("ignored",) if place in self.ignored and one not in identities else one
            for place, one in enumerate(parts, 1)
        ]


def _leaves(branch: Branch, bound: Iterable[Message], equality: Equality) -> list[Message]:
    """The branches for the forms of a message should agree on these, so a swap takes nothing apart."""
    unknowns = variables(expanded(branch.inputs, branch.bindings))
    in_swaps = {functor for left, _ in equality.commutations for functor in _functors(left)}
    candidates = list(dict.fromkeys([value for value in bound if isinstance(value, int)]))
    return [
        candidate
        for candidate, value in zip(candidates, expanded(candidates, branch.bindings), strict=True)
        if (value in unknowns if isinstance(value, int) else len(value) == 1 or value[0] in in_swaps)
    ]


def _functors(term: Message) -> list[str]:
    return [] if isinstance(term, int) else [term[0], *[functor for part in term[1:] for functor in _functors(part)]]
