"""Checks that a certificate proves a query. `docs/internals/kernel.md` has the argument.

As on that page, A is the set of ground facts that the solved clauses derive, and A(n) holds those with a derivation of
height at most n. A set of facts is regular if it relates left and right messages one to one.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from math import inf
from typing import NamedTuple, TypeGuard, cast

from twintrace.algebra.horn.equality import Equality
from twintrace.algebra.horn.unification import (
    Bindings,
    Index,
    instance,
    match,
    members,
    resolved,
    resolved_rows,
    unify,
    variables,
)
from twintrace.clock import check_deadline
from twintrace.kernel.forms import Copier, Rejected, generalised
from twintrace.model.horn import Certificate, Clause, Fact, Message, Negative, Source, Translation
from twintrace.model.limits import allow_deep_recursion

__all__ = ["Rejected", "check"]

_Tuple = tuple[str, *tuple[Message, ...]]
_ANY: Fact = (0, 0)


def check(translation: Translation, certificate: Certificate) -> None:
    """Raises `Rejected` unless the clauses of `translation` cannot derive `bad`, and their facts are one to one."""
    allow_deep_recursion()
    try:
        _Proof(translation, certificate).check()
    except RecursionError:
        raise Rejected("a term is too deep") from None


class _Facts:
    """An index of numbered facts, which finds those that may unify with a given fact or match it."""

    def __init__(self, facts: Sequence[Fact]) -> None:
        self.sides = [Index([fact[side] for fact in facts]) for side in (0, 1)]

    def candidates(self, fact: Fact, unifying: bool = False) -> int:
        bits = self.sides[0].candidates(fact[0], unifying)
        return bits and bits & self.sides[1].candidates(fact[1], unifying)


class _Given(NamedTuple):
    """A clause that the certificate must imply, while the checker tries to show that it does.

    The clause's variables have numbers up to `newest`, and must not be bound. `derived` remembers which facts follow
    from its hypotheses. `hints` holds the numbers of the waiting clauses to try first.
    """

    clause: Clause
    newest: int
    derived: dict[Fact, bool]
    hints: list[int]


class _Proof:
    def __init__(self, translation: Translation, certificate: Certificate) -> None:
        self._tuples = translation.tuples
        self._constants = translation.constants
        self._public = translation.public
        self._copier = Copier(translation.public)
        self._equality = Equality(translation.commutations, self._copier.fresh)
        copy = self._copier.clause
        self._model = {at: copy(clause) for clause, at in generalised(translation, certificate.aliases).items()}
        # The waiting clauses may share variables, since they are never unified with each other.
        self._waiting = self._copier.together(certificate.waiting)
        self._last_waiting = self._copier.fresh()
        axioms = [Clause((), (), ((constant,), (constant,))) for constant in sorted(translation.constants)]
        self._solved = list(dict.fromkeys([*map(copy, certificate.solved), *axioms]))
        self._check_forms()
        self._heads = [cast(Fact, clause.conclusion) for clause in self._solved]
        self._by_head = _Facts(self._heads)
        self._by_selected = _Facts([clause.hypotheses[0] for clause in self._waiting])
        self._by_conclusion = _Facts([clause.conclusion or _ANY for clause in self._waiting])
        self._hints = certificate.hints

    def _check_forms(self) -> None:
        for clause in self._solved:
            if clause.conclusion is None or not all(map(self._is_rigid, clause.conclusion[:2])):
                raise Rejected("a solved clause concludes bad, a variable or a tuple")
        for clause in self._waiting:
            if not clause.hypotheses or not any(map(self._is_rigid, clause.hypotheses[0][:2])):
                raise Rejected("a waiting clause selects nothing but variables and tuples")
        for hypotheses, negatives, conclusion in self._solved + self._waiting:
            tested = variables([term for negative in negatives for term in negative.terms])
            if tested and tested - variables([term for fact in (*hypotheses, conclusion or ()) for term in fact]):
                raise Rejected("a negative has a variable that no fact has")

    def check(self) -> None:
        model = [(("clause of the model", number, 0), clause, Bindings()) for number, clause in self._model.items()]
        for source, clause, bindings in chain(model, self._resolvents(), self._clashes()):
            if simple := self._simplified(clause, bindings):
                hints = [number for number in self._hints.get(source, ()) if 0 <= number < len(self._waiting)]
                given = _Given(simple, self._copier.fresh(), dict.fromkeys(simple.hypotheses, True), hints)
                if not self._follows(given, simple.conclusion):
                    raise Rejected(f"a {source[0]} does not follow")

    def _resolvents(self) -> Iterator[tuple[Source, Clause, Bindings]]:
        for place, ((selected, *rest), negatives, conclusion) in enumerate(self._waiting):
            for number, bindings in self._concluding(selected):
                source, (more, their_negatives, _) = ("resolvent", place, number), self._solved[number]
                # If no variable of the waiting clause is bound, its other hypotheses need no substitution.
                if not their_negatives and min(bindings, default=inf) > self._last_waiting:
                    more, bindings = tuple(resolved_rows(more, bindings)), {}
                yield source, Clause((*more, *rest), their_negatives + negatives, conclusion), bindings

    def _concluding(self, fact: Fact) -> Iterator[tuple[int, Bindings]]:
        """The solved clauses whose conclusion unifies with `fact`, which must share no variable with them."""
        for number in members(self._by_head.candidates(fact, unifying=True)):
            check_deadline()
            head, bindings = self._heads[number], Bindings()
            if _is_no_later(head, fact) and unify(fact[:2], head[:2], bindings):
                yield number, bindings

    def _is_underivable(self, fact: Fact) -> bool:
        """Whether it is certain that the solved clauses derive no instance of `fact`."""
        if not any(self._is_rigid(side) and side[0] not in self._public for side in fact[:2]):
            return False
        return next(self._concluding(self._copier.clause(Clause((fact,), (), None)).hypotheses[0]), None) is None

    def _clashes(self) -> Iterator[tuple[Source, Clause, Bindings]]:
        """The clash of each two solved clauses, and of each with itself, on each side where their conclusions unify.

        A clash concludes `bad` if the two conclusions agree on that side but differ on the other.
        """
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
                        yield (
                            ("clash", last, number),
                            Clause(one.hypotheses + other.hypotheses, negatives, None),
                            bindings,
                        )

    def _simplified(self, clause: Clause, bindings: Bindings) -> Clause | None:
        """`clause` under `bindings`, simplified, or None if it has no instance that matters.

        An instance matters if its hypotheses are in a regular A(n), as defined at the top of this file. The simplified
        clause keeps every such instance.
        """
        hypotheses, known = list(clause.hypotheses), -1
        while known < len(bindings):
            check_deadline()
            known = len(bindings)
            hypotheses, equations = self._taken_apart(resolved_rows(hypotheses, bindings))
            if not all(unify([one], [other], bindings) for one, other in equations):
                return None
        negatives = []
        for terms, patterns in clause.negatives:
            negatives.append(Negative(resolved(terms, bindings), patterns))
            if self._equality.matches(patterns, negatives[-1].terms):
                return None
        return Clause(tuple(hypotheses), tuple(negatives), clause.conclusion and resolved(clause.conclusion, bindings))

    def _taken_apart(self, facts: list[Fact]) -> tuple[list[Fact], list[tuple[Message, Message]]]:
        """Splits tuples and drops redundant facts. Returns the facts that are left, and equations between terms.

        If `facts` are in a regular A(n), the equations have a solution, under which the new facts are in A(n) too.
        """
        kept, equations = [], []
        rights: dict[Message, Message] = {}
        lefts: dict[Message, Message] = {}
        facts.sort(key=lambda fact: fact[2:])  # Of two facts that agree on a side, the earlier phase is kept.
        for place, fact in enumerate(facts, 1):  # The loop inserts the parts of tuples into this list.
            left, right = fact[:2]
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
                    facts[place:place] = _parts(one, other, fact)
                else:
                    kept.append(fact)
        return kept, equations

    def _shaped(self, term: Message, shape: _Tuple) -> _Tuple:
        """`term` if it is a tuple as long as `shape`, and otherwise such a tuple of fresh variables."""
        if not isinstance(term, int) and term[0] == shape[0]:
            return term
        return (shape[0], *[self._copier.fresh() for _ in shape[1:]])

    def _follows(self, given: _Given, goal: Fact | None) -> bool:
        """Whether the solved clauses derive `goal` in each instance of the given clause. None stands for `bad`."""
        if goal and self._is_tuple(left := goal[0]) and self._is_tuple(right := goal[1]) and left[0] == right[0]:
            return all(self._follows(given, part) for part in _parts(left, right, goal))
        clause = given.clause
        return (
            self._is_subsumed(clause, goal, given.hints)
            or any(map(self._is_underivable, clause.hypotheses))
            or (goal is not None and self._derives(given, goal, inf))
            or self._is_subsumed(clause, goal, self._subsuming(clause.hypotheses, goal))
        )

    def _derives(self, given: _Given, goal: Fact, limit: float) -> bool:
        """Whether `goal`, which has only the given clause's variables, follows from that clause's hypotheses."""
        if goal not in given.derived and _size(goal) < limit:
            given.derived[goal] = next(self._derivations(given, goal, limit, {}), None) is not None
        return given.derived.get(goal, False)

    def _derivations(self, given: _Given, goal: Fact, limit: float, bindings: Bindings) -> Iterator[Bindings]:
        """The extensions of `bindings` under which `goal` follows from the hypotheses of the given clause.

        `goal` may be one of those hypotheses. If it has fewer than `limit` symbols, a clause may also derive it.
        """
        size = _size(goal)
        facts = [Clause((), (), fact) for fact in given.clause.hypotheses]
        for hypotheses, negatives, head in chain(facts, self._rules(given, goal) if size < limit else ()):
            check_deadline()
            assert head
            meets = _is_no_later(head, goal) and unify(head[:2], goal[:2], more := dict(bindings))
            if meets and min(more, default=inf) > given.newest:
                for solution in self._joint_derivations(given, hypotheses, size, more):
                    needed = [Negative(resolved(terms, solution), patterns) for terms, patterns in negatives]
                    if self._implies(given.clause, needed) and self._are_normal(given.clause, hypotheses, solution):
                        yield solution

    def _are_normal(self, clause: Clause, facts: Sequence[Fact], bindings: Bindings) -> bool:
        """Whether `facts` are in normal form whenever those of `clause` are."""
        if not self._equality.commutations:
            return True
        own = [term for fact in (*clause.hypotheses, clause.conclusion or ()) for term in fact]
        used = resolved([term for fact in facts for term in fact], bindings)
        return self._equality.with_forms(used) <= self._equality.with_forms(own)

    def _implies(self, clause: Clause, negatives: Iterable[Negative]) -> bool:
        """Whether the negatives of `clause` imply `negatives`.

        They do if each unifier that violates one of `negatives` also violates a negative of `clause`.
        """
        return all(
            any(self._equality.matches(own.patterns, resolved(own.terms, broken)) for own in clause.negatives)
            for terms, patterns in negatives
            for broken in self._equality.unifiers(terms, patterns, {})
        )

    def _joint_derivations(
        self, given: _Given, goals: Sequence[Fact], limit: int, bindings: Bindings
    ) -> Iterator[Bindings]:
        for place, fact in enumerate(goals, 1):
            goal = resolved(fact, bindings)
            if max(variables(goal), default=0) > given.newest:
                for solution in self._derivations(given, goal, limit, bindings):
                    yield from self._joint_derivations(given, goals[place:], limit, solution)
                return
            if not self._derives(given, goal, limit):
                return
        yield bindings

    def _rules(self, given: _Given, goal: Fact) -> Iterator[Clause]:
        """The clauses that may conclude `goal`: the one that builds its tuple, and fresh copies of solved clauses."""
        if shapes := [side for side in goal[:2] if self._is_tuple(side)]:
            one, other = self._shaped(goal[0], shapes[0]), self._shaped(goal[1], shapes[0])
            yield Clause(tuple(_parts(one, other, goal)), (), (one, other, *goal[2:]))
        is_open = max(variables(goal), default=0) > given.newest
        for number in members(self._by_head.candidates(goal, unifying=is_open)):
            if is_open or match(self._heads[number][:2], goal[:2], {}):
                yield self._copier.clause(self._solved[number])

    def _is_subsumed(self, clause: Clause, goal: Fact | None, numbers: Iterable[int]) -> bool:
        """Whether one of the waiting clauses with these `numbers` subsumes `clause`, concluding `goal` or `bad`."""
        for number in numbers:
            hypotheses, negatives, conclusion = self._waiting[number]
            values: Bindings = {}
            if conclusion is None or (
                goal and _is_no_later(conclusion, goal) and match(conclusion[:2], goal[:2], values)
            ):
                for solution in _injections(hypotheses, clause.hypotheses, values):
                    if self._implies(
                        clause, [Negative(instance(terms, solution), patterns) for terms, patterns in negatives]
                    ):
                        return True
        return False

    def _subsuming(self, hypotheses: Sequence[Fact], goal: Fact | None) -> Iterator[int]:
        selected = 0
        for fact in hypotheses:
            selected |= self._by_selected.candidates(fact)
        return members(selected & self._by_conclusion.candidates(goal or _ANY))

    def _is_tuple(self, term: Message) -> TypeGuard[_Tuple]:
        return not isinstance(term, int) and term[0] in self._tuples

    def _is_constant(self, term: Message) -> bool:
        return not isinstance(term, int) and term[0] in self._constants

    def _is_rigid(self, term: Message) -> TypeGuard[_Tuple]:
        """Whether `term` is neither a variable nor a tuple."""
        return not isinstance(term, int) and term[0] not in self._tuples


def _injections(patterns: Sequence[Fact], facts: Sequence[Fact], values: Bindings) -> Iterator[Bindings]:
    """The substitutions that match each of `patterns` with a different one of `facts`."""
    check_deadline()
    if not patterns:
        yield values
        return
    for place, fact in enumerate(facts):
        if _is_no_later(fact, patterns[0]) and match(patterns[0][:2], fact[:2], more := dict(values)):
            yield from _injections(patterns[1:], [*facts[:place], *facts[place + 1 :]], more)


def _is_no_later(known: Fact, needed: Fact) -> bool:
    return known[2:] <= needed[2:]


def _parts(one: _Tuple, other: _Tuple, whole: Fact) -> list[Fact]:
    """Pairs the arguments of two tuples, in the phase of `whole`."""
    return [(left, right, *whole[2:]) for left, right in zip(one[1:], other[1:], strict=True)]


def _size(terms: Sequence[Message], sizes: dict[int, int] | None = None) -> int:
    """The number of symbols in `terms`, written as trees. `sizes` remembers the size of each subterm by its `id`."""
    sizes = {} if sizes is None else sizes
    for term in terms:
        if id(term) not in sizes:
            sizes[id(term)] = 1 if isinstance(term, int) else 1 + _size(term[1:], sizes)
    return sum([sizes[id(term)] for term in terms])
