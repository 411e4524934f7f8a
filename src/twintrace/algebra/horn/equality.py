"""Unification and matching modulo commutation equations. `model/theory.py` says which equations are allowed."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from twintrace.algebra.horn.unification import Bindings, instance, match, unify, variables
from twintrace.clock import check_deadline
from twintrace.model.horn import Message


class Equality:
    """Equality modulo `commutations`, which is syntactic if there are none. `fresh` returns unused variables."""

    def __init__(self, commutations: Sequence[tuple[Message, Message]], fresh: Callable[[], int]) -> None:
        self.commutations = commutations
        self._fresh = fresh

    def unifiers(self, ones: Sequence[Message], others: Sequence[Message], bindings: Bindings) -> Iterator[Bindings]:
        """A complete set of unifiers that extend `bindings`.

        Two terms with one functor are equal if their arguments are, either as written or after one commutation at the
        top.
        """
        stack = [(list(zip(ones, others, strict=True)), dict(bindings))]
        while stack:
            check_deadline()
            pairs, unifier = stack.pop()
            while pairs:
                one, other = (_top(term, unifier) for term in pairs.pop())
                if one == other:
                    continue
                if isinstance(one, int) or isinstance(other, int) or not self.commutations:
                    if not unify([one], [other], unifier):
                        break
                elif one[0] != other[0]:
                    break
                else:
                    for left, right in self._copies(one[0]):
                        if not isinstance(right, int) and unify([left], [one], commuted := dict(unifier)):
                            stack.append(([*pairs, *zip(right[1:], other[1:], strict=True)], commuted))
                    pairs += zip(one[1:], other[1:], strict=True)
            else:
                yield unifier

    def matches(self, patterns: Sequence[Message], terms: Sequence[Message]) -> bool:
        """Whether `terms` are an instance of `patterns`. The variables of `terms` count as constants."""
        if match(patterns, terms, {}):
            return True
        if not self.commutations:
            return False
        frozen = instance(terms, {variable: (f"?{variable}",) for variable in variables(terms)})
        return next(self.unifiers(patterns, frozen, {}), None) is not None

    def with_forms(self, terms: Sequence[Message]) -> set[Message]:
        """The subterms of `terms` that have an instance to which a commutation equation applies at the top."""
        found: set[Message] = set()
        stack = list(terms)
        while stack:
            if not isinstance(term := stack.pop(), int):
                found |= {term for left, _ in self._copies(term[0]) if unify([left], [term], {})}
                stack += term[1:]
        return found

    def _copies(self, functor: str) -> Iterator[tuple[Message, ...]]:
        for commutation in self.commutations:
            if not isinstance(commutation[0], int) and commutation[0][0] == functor:
                renaming: Bindings = defaultdict(self._fresh)
                yield instance(commutation, renaming)


def _top(term: Message, bindings: Bindings) -> Message:
    while isinstance(term, int) and term in bindings:
        term = bindings[term]
    return term
