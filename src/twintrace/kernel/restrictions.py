"""What the restrictions of a claim say about the messages of a run's events. See `docs/internals/claims.md`.

Only the comparisons of a conclusion are used. Anything else in it is taken to hold, which can only let more runs count.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from twintrace.algebra.horn.messages import Bindings
from twintrace.algebra.horn.unification import matchers
from twintrace.kernel.signature import Signature
from twintrace.model.horn import Message
from twintrace.model.properties import AllOf, AnyOf, Compares, Formula, Happens, Property, terms_of
from twintrace.model.terms import Kind, Term, subterms

Lists = tuple[Sequence[Message], Sequence[Message]]  # Two lists that are to be unified.

# These limit the work, which could be exponential. To use less of a restriction can only lose a proof.
MOST_WAYS = 256
_MOST_MATCHES = 2_000


class Restriction(NamedTuple):
    """Whenever the `events` have happened, all the comparisons of one of the `ways` hold."""

    events: tuple[Happens, ...]
    ways: tuple[tuple[Compares, ...], ...]


def usable(claim: Property) -> Iterator[Restriction]:
    """The restrictions of `claim` whose premise has only events, and whose conclusion needs a comparison."""
    for restriction in claim.restrictions:
        for premise in restriction.premises:
            events = tuple([fact for fact in premise if isinstance(fact, Happens)])
            given = set(subterms(*[term for event in events for term in terms_of(event)]))
            if len(events) == len(premise) and all(ways := _ways(restriction.conclusion, given)):
                yield Restriction(events, ways)


def _ways(formula: Formula, given: set[Term]) -> tuple[tuple[Compares, ...], ...]:
    """A disjunction of conjunctions that follows from `formula`. All its variables are `given`."""
    if isinstance(formula, AnyOf):
        return tuple([way for part in formula.parts for way in _ways(part, given)])
    if isinstance(formula, AllOf):
        ways: tuple[tuple[Compares, ...], ...] = ((),)
        for part in formula.parts:
            if len(ways) * len(own := _ways(part, given)) <= MOST_WAYS:
                ways = tuple([one + other for one, other in product(ways, own)])
        return ways
    if isinstance(formula, Compares) and formula.relation != "<=":
        parts = subterms(formula.left, formula.right)
        if all(part in given for part in parts if part.symbol.kind is Kind.VARIABLE):
            return ((formula,),)
    return ((),)


class Restrictions:
    """The usable restrictions of one claim. `message` gives a term as it is written, always with the same variables."""

    def __init__(self, claim: Property, signature: Signature, message: Callable[[Term], Message]) -> None:
        self._usable = list(usable(claim))
        self._signature = signature
        self._message = message

    def first_needed(self, marks: Sequence[Sequence[Message]], most: int) -> list[Lists] | None:
        """For the first restriction that `marks` do not meet as they stand, what to unify in each way that is left.

        One that leaves more than `most` ways is passed over. The result is None if there is no other.
        """
        for events, ways in self._usable:
            for values in islice(self._matching(events, marks, {}), _MOST_MATCHES):
                left = [lists for way in ways if (lists := self._to_unify(way, values))]
                if len(left) <= most and all(ones != others for ones, others in left):
                    return left
        return None

    def _matching(
        self, events: Sequence[Happens], marks: Sequence[Sequence[Message]], values: Bindings
    ) -> Iterator[Bindings]:
        """The extensions of `values` under which each event is that of a mark. An `@` gets the key of its mark."""
        if not events:
            yield values
            return
        pattern = [self._message(term) for term in terms_of(events[0])]
        for key, event in dict.fromkeys([(mark[0], mark[1]) for mark in marks]):
            for extended in matchers(pattern, (event, key)[: len(pattern)], values):
                yield from self._matching(events[1:], marks, extended)

    def _to_unify(self, way: Sequence[Compares], values: Bindings) -> Lists | None:
        """The sides of the `=`s of `way`. None if the sides of a `<>` or a `<` are written alike, since it then fails.

        An `=` is left out if an equation may rewrite its sides, which could then be equal without unifying.
        """
        ones, others = [], []
        for comparison in way:
            sides = comparison.left, comparison.right
            one, other = (self._signature.algebra.instance(self._message(side), dict(values)) for side in sides)
            if comparison.relation != "=" and one is other:
                return None
            if comparison.relation == "=" and not any(self._signature.rewrites(at.symbol) for at in subterms(*sides)):
                ones.append(one)
                others.append(other)
        return ones, others
