"""Checks that a certificate proves a query. `docs/checker.md` says why these conditions suffice, and defines A."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeGuard, cast

from twintrace.model.clock import check_deadline
from twintrace.model.horn import Certificate, Clause, Fact, Message, Negative, Translation
from twintrace.model.limits import allow_deep_recursion
from twintrace.proofs.forms import Copier, Rejected, generalised
from twintrace.proofs.unification import Bindings, Index, instance, match, members, resolved, unify, variables

__all__ = ["Rejected", "check"]

_ANY: Fact = (0, 0)


def check(translation: Translation, certificate: Certificate) -> None:
    """Raises `Rejected`, unless no clause of `translation` can give `bad` and their facts are one to one."""
    allow_deep_recursion()
    try:
        _Proof(translation, certificate).check()
    except RecursionError:
        raise Rejected("a term is too deep") from None


class _Facts:
    """Finds, among numbered facts, those that may unify with a fact or match it."""

    def __init__(self, facts: Sequence[Fact]) -> None:
        self.sides = [Index([fact[side] for fact in facts]) for side in (0, 1)]

    def candidates(self, fact: Fact, unifying: bool = False) -> int:
        bits = self.sides[0].candidates(fact[0], unifying)
        return bits and bits & self.sides[1].candidates(fact[1], unifying)


class _Proof:
    def __init__(self, translation: Translation, certificate: Certificate) -> None:
        self._tuples = translation.tuples
        self._constants = translation.constants
        self._copier = Copier(translation.public)
        copy = self._copier.clause
        self._model = [copy(clause) for clause in generalised(translation, certificate.aliases)]
        axioms = [Clause((), (), ((constant,), (constant,))) for constant in sorted(translation.constants)]
        self._solved = list(dict.fromkeys([*axioms, *map(copy, certificate.solved)]))
        self._waiting = [copy(clause) for clause in certificate.waiting]
        self._check_forms()
        self._heads = [cast(Fact, clause.conclusion) for clause in self._solved]
        self._by_head = _Facts(self._heads)
        self._by_selected = _Facts([clause.hypotheses[0] for clause in self._waiting])
        self._by_conclusion = _Facts([clause.conclusion or _ANY for clause in self._waiting])

    def _check_forms(self) -> None:
        for clause in self._solved:
            if clause.conclusion is None or not all(map(self._is_rigid, clause.conclusion)):
                raise Rejected("a solved clause concludes bad, a variable or a tuple")
        for clause in self._waiting:
            if not clause.hypotheses or not any(map(self._is_rigid, clause.hypotheses[0])):
                raise Rejected("a waiting clause selects nothing but variables and tuples")
        for hypotheses, negatives, conclusion in self._solved + self._waiting:
            tested = variables([term for negative in negatives for term in negative.terms])
            if tested and tested - variables([term for fact in (*hypotheses, conclusion or ()) for term in fact]):
                raise Rejected("a negative has a variable that no fact has")

    def check(self) -> None:
        for kind, clauses in (
            ("a clause of the model", [(clause, {}) for clause in self._model]),
            ("a resolvent", self._resolvents()),
            ("a clash", self._clashes()),
        ):
            for clause, bindings in clauses:
                simple = self._simplified(clause, bindings)
                if simple and not self._follows(simple, simple.conclusion, dict.fromkeys(simple.hypotheses, True)):
                    raise Rejected(f"{kind} does not follow")

    def _resolvents(self) -> Iterator[tuple[Clause, Bindings]]:
        for (selected, *rest), negatives, conclusion in self._waiting:
            for number in members(self._by_head.candidates(selected, unifying=True)):
                check_deadline()
                solved, bindings = self._solved[number], Bindings()
                if unify(selected, self._heads[number], bindings):
                    yield Clause((*solved.hypotheses, *rest), solved.negatives + negatives, conclusion), bindings

    def _clashes(self) -> Iterator[tuple[Clause, Bindings]]:
        """Of each solved clause with itself and with those before it."""
        for last, original in enumerate(self._solved):
            one = self._copier.clause(original)
            head = cast(Fact, one.conclusion)
            for side, index in enumerate(self._by_head.sides):
                for number in members(index.candidates(head[side], unifying=True) & ((2 << last) - 1)):
                    check_deadline()
                    other, bindings = self._solved[number], Bindings()
                    if unify([head[side]], [self._heads[number][side]], bindings):
                        differ = Negative((head[1 - side], self._heads[number][1 - side]), _ANY)
                        negatives = (differ, *one.negatives, *other.negatives)
                        yield Clause(one.hypotheses + other.hypotheses, negatives, None), bindings

    def _simplified(self, clause: Clause, bindings: Bindings) -> Clause | None:
        """Keeps each instance under `bindings` whose hypotheses are in a regular A(n). None if there is none."""
        hypotheses, known = list(clause.hypotheses), -1
        while known < len(bindings):
            check_deadline()
            known = len(bindings)
            hypotheses, equations = self._taken_apart([_resolved(fact, bindings) for fact in hypotheses])
            if not all(unify([one], [other], bindings) for one, other in equations):
                return None
        negatives = []
        for terms, patterns in clause.negatives:
            negatives.append(Negative(resolved(terms, bindings), patterns))
            if match(patterns, negatives[-1].terms, {}):
                return None
        return Clause(tuple(hypotheses), tuple(negatives), clause.conclusion and _resolved(clause.conclusion, bindings))

    def _taken_apart(self, facts: list[Fact]) -> tuple[list[Fact], list[tuple[Message, Message]]]:
        """If `facts` are in a regular A(n), the equations have a solution, under which the new facts are in it too."""
        kept, equations = [], []
        rights: dict[Message, Message] = {}
        lefts: dict[Message, Message] = {}
        for left, right in facts:  # grows by the parts of tuples
            if left in rights:
                equations.append((right, rights[left]))
            elif right in lefts:
                equations.append((left, lefts[right]))
            elif self._is_constant(left) or self._is_constant(right):
                equations.append((left, right))
            else:
                rights[left], lefts[right] = right, left
                if shape := left if self._is_tuple(left) else right if self._is_tuple(right) else None:
                    one, other = self._shaped(left, shape), self._shaped(right, shape)
                    equations += (left, one), (right, other)
                    facts += zip(one[1:], other[1:], strict=True)
                else:
                    kept.append((left, right))
        return kept, equations

    def _shaped(self, term: Message, shape: tuple[str, *tuple[Message, ...]]) -> tuple[str, *tuple[Message, ...]]:
        """`term` if it is a tuple of that size, and otherwise the most general one."""
        if not isinstance(term, int) and term[0] == shape[0]:
            return term
        return (shape[0], *[self._copier.fresh() for _ in shape[1:]])

    def _follows(self, clause: Clause, goal: Fact | None, derived: dict[Fact, bool]) -> bool:
        """Whether `goal` is in A for each instance of `clause`. `derived` starts with its hypotheses."""
        if goal and (parts := self._parts(goal)):
            return all(self._follows(clause, part, derived) for part in parts)
        return (goal is not None and self._derives(clause, goal, derived)) or self._is_subsumed(clause, goal)

    def _derives(self, clause: Clause, goal: Fact, derived: dict[Fact, bool]) -> bool:
        """By tuples and solved clauses alone."""
        if goal not in derived:
            check_deadline()
            if parts := self._parts(goal):
                derived[goal] = all(self._derives(clause, part, derived) for part in parts)
            else:
                derived[goal] = any(
                    match(self._heads[number], goal, values := Bindings())
                    and self._applies(self._solved[number], 0, values, clause, goal, derived)
                    for number in members(self._by_head.candidates(goal))
                )
        return derived[goal]

    def _applies(
        self, solved: Clause, start: int, values: Bindings, clause: Clause, goal: Fact, derived: dict[Fact, bool]
    ) -> bool:
        """Each hypothesis from `start` on is one of the clause's, or is smaller than `goal` and derived."""
        for place, wanted in enumerate(solved.hypotheses[start:], start + 1):
            if not variables(wanted) <= values.keys():
                check_deadline()
                return any(
                    match(wanted, fact, more := dict(values))
                    and self._applies(solved, place, more, clause, goal, derived)
                    for fact in clause.hypotheses
                )
            fact = cast(Fact, instance(wanted, values))
            if not (derived.get(fact) or (_size(fact) < _size(goal) and self._derives(clause, fact, derived))):
                return False
        return _implies(clause.negatives, solved.negatives, values)

    def _is_subsumed(self, clause: Clause, goal: Fact | None) -> bool:
        """By a waiting clause that concludes `goal` or `bad`."""
        selected = 0
        for fact in clause.hypotheses:
            selected |= self._by_selected.candidates(fact)
        for number in members(selected & self._by_conclusion.candidates(goal or _ANY)):
            hypotheses, negatives, conclusion = self._waiting[number]
            values: Bindings = {}
            if conclusion is None or (goal is not None and match(conclusion, goal, values)):
                ways = _injections(hypotheses, clause.hypotheses, values)
                if any(_implies(clause.negatives, negatives, way) for way in ways):
                    return True
        return False

    def _parts(self, fact: Fact) -> list[Fact]:
        left, right = fact
        if self._is_tuple(left) and self._is_tuple(right) and left[0] == right[0]:
            return list(zip(left[1:], right[1:], strict=True))
        return []

    def _is_tuple(self, term: Message) -> TypeGuard[tuple[str, *tuple[Message, ...]]]:
        return not isinstance(term, int) and term[0] in self._tuples

    def _is_constant(self, term: Message) -> bool:
        return not isinstance(term, int) and term[0] in self._constants

    def _is_rigid(self, term: Message) -> bool:
        return not isinstance(term, int) and term[0] not in self._tuples


def _injections(patterns: Sequence[Fact], facts: Sequence[Fact], values: Bindings) -> Iterator[Bindings]:
    """The ways to match `patterns` with `facts`, no two with the same one."""
    check_deadline()
    if not patterns:
        yield values
        return
    for place, fact in enumerate(facts):
        if match(patterns[0], fact, more := dict(values)):
            yield from _injections(patterns[1:], [*facts[:place], *facts[place + 1 :]], more)


def _implies(given: Sequence[Negative], wanted: Iterable[Negative], values: Bindings) -> bool:
    """Whether the most general way to break each of `wanted`, under `values`, breaks one of `given`."""
    for terms, patterns in wanted:
        broken: Bindings = {}
        if unify(instance(terms, values), patterns, broken) and not any(
            match(one.patterns, resolved(one.terms, broken), {}) for one in given
        ):
            return False
    return True


def _resolved(fact: Fact, bindings: Bindings) -> Fact:
    return cast(Fact, resolved(fact, bindings))


def _size(terms: Iterable[Message]) -> int:
    return sum([1 if isinstance(term, int) else 1 + _size(term[1:]) for term in terms])
