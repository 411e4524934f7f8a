"""Unification and matching up to the equations that swap two variables. `model/theory.py` says what those may be."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from twintrace.algebra.horn.unification import Bindings, instance, match, unify, variables
from twintrace.clock import check_deadline
from twintrace.model.horn import Message


class Equality:
    """`fresh` gives variables that nothing else has. With no `swaps`, this is syntactic."""

    def __init__(self, commutations: Sequence[tuple[Message, Message]], fresh: Callable[[], int]) -> None:
        self.commutations = commutations
        self._fresh = fresh

    def unifiers(self, ones: Sequence[Message], others: Sequence[Message], bindings: Bindings) -> Iterator[Bindings]:
        """A complete set. Two terms are equal if their arguments are, as they stand or after one swap at the top."""
        stack = [(list(zip(ones, others, strict=True)), dict(bindings))]
        while stack:
            check_deadline()
            pairs, way = stack.pop()
            while pairs:
                one, other = (_top(term, way) for term in pairs.pop())
                if one == other:
                    continue
                if isinstance(one, int) or isinstance(other, int) or not self.commutations:
                    if not unify([one], [other], way):
                        break
                elif one[0] != other[0]:
                    break
                else:
                    for left, right in self._copies(one[0]):
                        if not isinstance(right, int) and unify([left], [one], turned := dict(way)):
                            stack.append(([*pairs, *zip(right[1:], other[1:], strict=True)], turned))
                    pairs += zip(one[1:], other[1:], strict=True)
            else:
                yield way

    def matches(self, patterns: Sequence[Message], terms: Sequence[Message]) -> bool:
        """The variables of `terms` count as constants."""
        if match(patterns, terms, {}):
            return True
        if not self.commutations:
            return False
        frozen = instance(terms, {variable: (f"?{variable}",) for variable in variables(terms)})
        return next(self.unifiers(patterns, frozen, {}), None) is not None

    def with_forms(self, terms: Sequence[Message]) -> set[Message]:
        """The subterms that have a second form in some instance."""
        found: set[Message] = set()
        stack = list(terms)
        while stack:
            if not isinstance(term := stack.pop(), int):
                found |= {term for left, _ in self._copies(term[0]) if unify([left], [term], {})}
                stack += term[1:]
        return found

    def _copies(self, functor: str) -> Iterator[tuple[Message, ...]]:
        for swap in self.commutations:
            if not isinstance(swap[0], int) and swap[0][0] == functor:
                renaming: Bindings = defaultdict(self._fresh)
                yield instance(swap, renaming)


def _top(term: Message, bindings: Bindings) -> Message:
    while isinstance(term, int) and term in bindings:
        term = bindings[term]
    return term
