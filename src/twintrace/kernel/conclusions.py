"""Tells whether the solved clauses for the goals of a claim meet its conclusion. See `docs/internals/claims.md`.

Each way in which a run satisfies a premise is an instance of such a clause, whose marks are all true by then. Whatever
is not seen to follow from a clause counts as unmet.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, assert_never, cast

from twintrace.algebra.horn.messages import Bindings, Substitution, variables
from twintrace.algebra.horn.unification import matchers, unifiers
from twintrace.clock import tick
from twintrace.kernel.forms import Copier
from twintrace.kernel.premises import Premises, inner_claim, variables_of
from twintrace.kernel.reach import is_violated
from twintrace.kernel.signature import Signature
from twintrace.model.horn import Clause, Fact, Mark, Message
from twintrace.model.properties import AllOf, AnyOf, Compares, Formula, Happens, Knows, Nested, Premise, Property, atoms
from twintrace.model.terms import Kind, Term, subterms


class Unmet(NamedTuple):
    """The number of a clause that does not meet a conclusion, or those of two that may share a witness at `place`."""

    clauses: tuple[int, ...]
    place: str = ""


class _Solution(NamedTuple):
    """The values of a claim's variables, the event that each `@` names, and the position of each injective witness."""

    values: Bindings
    times: Mapping[Term, tuple[Happens, Message]]
    witnesses: Mapping[int, int]  # From the `id` of an event of the conclusion to a position among the marks.


class _Case(NamedTuple):
    """A solved clause for the goal of `premise`, and a copy of it with other variables."""

    number: int
    premise: Premise
    clause: Clause
    copy: Clause


class Conclusions:
    """`solved` holds the solved clauses of a saturation. Only those that conclude a goal of `premises` matter."""

    def __init__(self, signature: Signature, premises: Premises, solved: Mapping[int, Clause]) -> None:
        self._signature = signature
        self._algebra = signature.algebra
        self._terms: dict[Term, Message] = {}
        arities: dict[str, int] = {}
        first, second = Copier(self._algebra, arities), Copier(self._algebra, arities)
        self._cases = {
            premise: [
                _Case(number, premise, first.clause(clause), second.clause(clause))
                for number, clause in solved.items()
                if cast(Fact, clause.conclusion)[0].functor == goal
            ]
            for premise, goal in premises.goals.items()
        }

    def is_vacuous(self, claim: Property) -> bool:
        return not any(self._cases[premise] for premise in claim.premises)

    def unmet(self, claim: Property) -> Iterator[Unmet]:
        """Nothing, if `claim` follows. Each clause gets the first witnesses that it shares with no clause before it."""
        chosen: list[tuple[_Case, Mapping[int, int]]] = []
        for case in [case for premise in claim.premises for case in self._cases[premise]]:
            failure: Unmet | None = Unmet((case.number,))
            for solution in self._solutions(claim.conclusion, case, self._start(case)):
                own = case, solution.witnesses
                if not (failure := next((it for other in (own, *chosen) for it in self._shared(own, other)), None)):
                    chosen += [own] * bool(solution.witnesses)
                    break
            if failure:
                yield failure
        for nested in _nested_in(claim.conclusion):
            if _stands_alone(nested, claim):
                yield from self.unmet(inner_claim(nested))
            else:
                yield from [Unmet((case.number,)) for premise in claim.premises for case in self._cases[premise]]

    def _start(self, case: _Case) -> _Solution:
        """The goal's arguments are the values of the premise's variables, and then the occurrences of its events."""
        universal, events = variables_of(*case.premise), [fact for fact in case.premise if isinstance(fact, Happens)]
        arguments = cast(Fact, case.clause.conclusion)[0].arguments
        values = dict(zip(map(self._message, universal), arguments, strict=False))
        occurrences = zip(events, arguments[len(universal) :], strict=True)
        return _Solution(values, {event.time: (event, key) for event, key in occurrences if event.time}, {})

    def _solutions(self, formula: Formula, case: _Case, start: _Solution) -> Iterator[_Solution]:
        tick()
        match formula:
            case AnyOf():
                for part in formula.parts:
                    yield from self._solutions(part, case, start)
            case AllOf(parts=()):
                yield start
            case AllOf():
                first, *rest = sorted(formula.parts, key=lambda part: isinstance(part, Compares))
                for solution in self._solutions(first, case, start):
                    yield from self._solutions(AllOf(tuple(rest)), case, solution)
            case Nested():
                yield from self._solutions(formula.witness, case, start)
            case Happens():
                if formula.time in start.times or any(fact.time is formula.time is not None for fact in case.premise):
                    return
                for position, (key, event, _) in enumerate(case.clause.marks):
                    for values in matchers([self._message(formula.event)], [event], start.values):
                        times = {**start.times, formula.time: (formula, key)} if formula.time else start.times
                        witness = {id(formula): position} if formula.injective else {}
                        yield _Solution(values, times, {**start.witnesses, **witness})
            case Compares(on_times=True):
                yield from [start] * _is_in_order(formula, case.premise, start)
            case Compares():
                yield from (start._replace(values=values) for values in self._compared(formula, case, start.values))
            case Knows():
                return  # The clauses give what the attacker may know, and not what it must.
            case _:
                assert_never(formula)

    def _compared(self, comparison: Compares, case: _Case, values: Bindings) -> Iterator[Bindings]:
        sides = self._message(comparison.left), self._message(comparison.right)
        known = [self._algebra.instance(one, dict(values)) for one in sides if values.keys() >= {*variables([one])}]
        rewrites = any(self._signature.rewrites(part.symbol) for part in subterms(comparison.left, comparison.right))
        if comparison.relation == "=" and len(known) == 2:
            yield from [values] * (known[0] is known[1])
        elif comparison.relation == "=" and known and not rewrites:
            yield from matchers(sides, known * 2, values)
        elif comparison.relation == "<>" and len(known) == 2 and not rewrites:
            equal = (Substitution(self._algebra, one) for one in unifiers(self._algebra, known[:1], known[1:]))
            yield from [values] * all(is_violated(case.clause.negatives, unifier) for unifier in equal)

    def _shared(self, one: tuple[_Case, Mapping[int, int]], other: tuple[_Case, Mapping[int, int]]) -> Iterator[Unmet]:
        """The witnesses that an instance of each case may share, though their premises are different occurrences."""
        (first, own), (second, theirs) = one, other
        negatives = first.clause.negatives + second.copy.negatives
        labels = _occurrences(first.premise, first.clause), _occurrences(second.premise, second.copy)
        for event in own.keys() & theirs.keys():
            keys = first.clause.marks[own[event]][:1], second.copy.marks[theirs[event]][:1]
            for unifier in self._consistent(first.clause.marks + second.copy.marks, *keys, None):
                if not (
                    is_violated(negatives, unifier) or (labels[0] and unifier.all(labels[0]) == unifier.all(labels[1]))
                ):
                    yield Unmet((first.number, second.number), keys[0][0].functor)

    def _consistent(
        self, marks: Sequence[Mark], ones: Sequence[Message], others: Sequence[Message], earlier: Substitution | None
    ) -> Iterator[Substitution]:
        """The unifiers of the two lists, extended until two of `marks` that have one key are equal."""
        for bindings in unifiers(self._algebra, ones, others):
            unifier = Substitution(self._algebra, bindings, earlier)
            by_key: dict[Message, tuple[Message, ...]] = {}
            pairs = ((mark, by_key.setdefault(mark[0], mark)) for mark in map(unifier.all, marks))
            different = next((pair for pair in pairs if pair[0] != pair[1]), None)
            yield from self._consistent(marks, *different, unifier) if different else [unifier]

    def _message(self, term: Term) -> Message:
        """`term` as it is written, with no rule applied. Two messages that are written alike are equal all the same."""
        for part in subterms(term, skip=self._terms):
            arguments = tuple([self._terms[argument] for argument in part.arguments])
            is_variable = part.symbol.kind is Kind.VARIABLE
            self._terms[part] = (
                self._algebra.variable() if is_variable else self._signature.applied(part.symbol, arguments)
            )
        return self._terms[term]


def _occurrences(premise: Premise, clause: Clause) -> list[Message]:
    """The occurrences of those events of `premise` that a witness must tell apart."""
    events = [fact for fact in premise if isinstance(fact, Happens)]
    keys = cast(Fact, clause.conclusion)[0].arguments[len(variables_of(*premise)) :]
    marked = [key for event, key in zip(events, keys, strict=True) if event.injective]
    return marked or list(keys)


def _is_in_order(comparison: Compares, premise: Premise, solution: _Solution) -> bool:
    """Marks have no order. So all that is known is that no witness comes after a premise that is one event."""
    if comparison.left not in solution.times or comparison.right not in solution.times:
        return False
    (one, first), (other, second) = solution.times[comparison.left], solution.times[comparison.right]
    differ, is_no_later = one.event.symbol != other.event.symbol, first is second or premise == (other,)
    return {"=": first is second, "<>": differ, "<=": is_no_later, "<": is_no_later and differ}[comparison.relation]


def _nested_in(formula: Formula) -> Iterator[Nested]:
    if isinstance(formula, Nested):
        yield formula
    for part in formula.parts if isinstance(formula, AllOf | AnyOf) else ():
        yield from _nested_in(part)


def _stands_alone(nested: Nested, claim: Property) -> bool:
    """Whether `nested` holds of its witness if the inner claim holds, which knows nothing of the rest of `claim`.

    So its conclusion may share only its witness's variables with that rest. Two premises that must not share an event
    there must not share the witness either.
    """
    inner = list(atoms(nested.then))
    if any(isinstance(atom, Happens) and atom.injective for atom in inner) and not nested.witness.injective:
        return False
    everywhere = [*[fact for premise in claim.premises for fact in premise], *atoms(claim.conclusion)]
    outside = Counter(name for atom in everywhere for name in _names(atom))
    outside -= Counter(name for atom in inner for name in _names(atom))
    return all(name in _names(nested.witness) for atom in inner for name in _names(atom) if outside[name])


def _names(atom: Knows | Happens | Compares) -> list[Term]:
    """The variables of `atom`, for messages and for steps."""
    if isinstance(atom, Compares):
        return [atom.left, atom.right] if atom.on_times else variables_of(atom)
    return variables_of(atom) + ([atom.time] if atom.time else [])
