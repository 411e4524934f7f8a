"""Checks that a certificate proves a query. `docs/internals/kernel.md` has the argument.

As on that page, A is the set of ground facts that the solved clauses derive, and A(n) holds those with a derivation of
height at most n. A set of facts is regular if it relates left and right messages one to one.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple, cast

from twintrace.algebra.horn.index import members
from twintrace.algebra.horn.messages import Algebra, Bindings, Equation, Substitution
from twintrace.algebra.horn.unification import matchers, unifiers
from twintrace.clock import check_deadline, tick
from twintrace.kernel.forms import Copier, Rejected
from twintrace.kernel.reach import Reach, is_violated
from twintrace.model.horn import Certificate, Clause, Fact, Mark, Message, Negative, Reason, Source, Translation
from twintrace.model.limits import allow_deep_recursion

__all__ = ["Rejected", "check"]


def check(translation: Translation, certificate: Certificate) -> None:
    """Raises `Rejected` unless the clauses of `translation` cannot derive `bad`, and their facts are one to one."""
    allow_deep_recursion()
    try:
        _Proof(translation, certificate).check()
    except RecursionError:
        raise Rejected("a term is too deep") from None


class _Given(NamedTuple):
    """A simplified clause that the certificate must imply.

    `facts` has its hypotheses, each after its parts if it is a tuple. A fact comes with the positions in that list that
    it and its parts take.
    """

    facts: list[tuple[Fact, range]]
    negatives: list[Negative]
    marks: list[Mark]
    conclusion: Fact | None


class _Proof:
    def __init__(self, translation: Translation, certificate: Certificate) -> None:
        self._tuples = translation.tuples
        self._constants = translation.constants
        self._transparent = translation.tuples | translation.constants
        self._reasons = certificate.reasons
        self._algebra = algebra = Algebra(translation.commutations)
        arities = dict(translation.public)
        # Clauses that are unified with each other come from different copiers, and so share no variable.
        kept, renamed, third = (Copier(algebra, arities) for _ in range(3))
        self._model = list(map(kept.clause, translation.clauses))
        self._waiting = {number: kept.clause(clause) for number, clause in certificate.waiting.items()}
        self._solved = {number: kept.clause(clause) for number, clause in sorted(certificate.solved.items())}
        self._check_forms()
        self._renamed = [(number, renamed.clause(clause)) for number, clause in self._solved.items()]
        givers = [third.clause(clause._replace(marks=())) for clause in self._solved.values()]
        self._left = self._right = Reach(algebra, translation, givers, 0)
        if any(fact and fact[0] is not fact[1] for one in givers for fact in (*one.hypotheses, one.conclusion)):
            self._right = Reach(algebra, translation, givers, 1)
        self._identity = Substitution(algebra, {})
        self._same = (algebra.variable(),) * 2

    def _check_forms(self) -> None:
        for clause in self._solved.values():
            if clause.conclusion is None or not all(map(self._is_rigid, clause.conclusion[:2])):
                raise Rejected("a solved clause concludes bad, a variable or a tuple")
        for clause in self._waiting.values():
            if not clause.hypotheses or not any(map(self._is_rigid, clause.hypotheses[0][:2])):
                raise Rejected("a waiting clause selects nothing but variables and tuples")
        axioms = {Clause((), (), (), (one, one, 0)) for one in map(self._algebra.message, self._constants)}
        if not axioms.issubset(self._solved.values()):
            raise Rejected("a public constant has no solved clause")

    def check(self) -> None:
        for position, clause in enumerate(self._model):
            with self._algebra.scratch():
                self._require(("clause of the model", position, 0), clause, {})
        for number, clause in self._waiting.items():
            with self._algebra.scratch():
                self._check_resolvents(number, clause)
        for position, (number, clause) in enumerate(self._solved.items()):
            with self._algebra.scratch():
                self._check_clashes(number, clause, (2 << position) - 1)

    def _check_resolvents(self, number: int, waiting: Clause) -> None:
        selected, *rest = waiting.hypotheses
        left, right, phase = selected
        for position in members(self._left.candidates(left, phase) & self._right.candidates(right, phase)):
            other, (hypotheses, negatives, marks, head) = self._renamed[position]
            for bindings in unifiers(self._algebra, cast(Fact, head)[:2], selected[:2]):
                resolvent = Clause(
                    (*hypotheses, *rest), negatives + waiting.negatives, marks + waiting.marks, waiting.conclusion
                )
                self._require(("resolvent", number, other), resolvent, bindings)

    def _check_clashes(self, number: int, one: Clause, earlier: int) -> None:
        """Checks the clashes of a solved clause with those at the positions in `earlier`, which include its own.

        A clash concludes `bad` if two conclusions agree on one side but differ on the other. That cannot be if each
        has one message on both sides.
        """
        own = cast(Fact, one.conclusion)[:2]
        for side, reach in enumerate([self._left, self._right]):
            for position in members(reach.candidates(own[side], inf) & earlier):
                other, (hypotheses, negatives, marks, head) = self._renamed[position]
                theirs = cast(Fact, head)[:2]
                if own[0] is own[1] and theirs[0] is theirs[1]:
                    continue
                for bindings in unifiers(self._algebra, [theirs[side]], [own[side]]):
                    differ = Negative((own[1 - side], theirs[1 - side]), self._same)
                    clash = Clause(
                        one.hypotheses + hypotheses, (differ, *one.negatives, *negatives), one.marks + marks, None
                    )
                    self._require(("clash", number, other), clash, bindings)

    def _require(self, source: Source, clause: Clause, bindings: Bindings) -> None:
        """Raises `Rejected` unless `clause` under `bindings` follows, by the reasons that are given for `source`."""
        check_deadline()
        reasons = self._reasons.get(source, ())
        unifier = Substitution(self._algebra, bindings)
        if not reasons and self._needs_too_much(clause.hypotheses, unifier):
            return
        for given in self._simplified(clause, unifier):
            facts = [fact for fact, _ in given.facts]
            if not (self._follows(given, given.conclusion, reasons) or self._needs_too_much(facts, self._identity)):
                raise Rejected(f"a {source[0]} does not follow")

    def _needs_too_much(self, facts: Sequence[Fact], unifier: Substitution) -> bool:
        """Whether it is certain that one of `facts`, under `unifier`, has no instance in A."""
        return any(self._left.excludes(unifier.of(left), phase) for left, _, phase in facts) or any(
            self._right.excludes(unifier.of(right), phase) for _, right, phase in facts
        )

    def _simplified(self, clause: Clause, unifier: Substitution) -> Iterator[_Given]:
        """Simplified instances of `clause` under `unifier`, which together keep every instance that matters.

        An instance matters if its negatives and marks are true, and its hypotheses are in a regular A(n).
        """
        tick()
        facts: list[tuple[Fact, range]] = []
        equations: list[Equation] = []
        for fact in clause.hypotheses:
            self._take_apart(unifier.fact(fact), facts, equations)
        if equations and not self._nest_alike([fact for fact, _ in facts]):
            return
        marks = [(unifier.of(key), unifier.of(left), unifier.of(right)) for key, left, right in clause.marks]
        # Facts that agree on one side agree on the other, and so do the values of two marks with one key.
        rights: Bindings = {}
        lefts: Bindings = {}
        for (left, right, _), _ in facts:
            equations += (right, rights.setdefault(left, right)), (left, lefts.setdefault(right, left))
        values: dict[Message, Mark] = {}
        for mark in marks:
            equations += zip(mark, values.setdefault(mark[0], mark), strict=True)
        if unsolved := [equation for equation in equations if equation[0] is not equation[1]]:
            for bindings in unifiers(self._algebra, *zip(*unsolved, strict=True)):
                yield from self._simplified(clause, Substitution(self._algebra, bindings, unifier))
        elif not is_violated(clause.negatives, unifier):
            negatives = [Negative(unifier.all(terms), patterns) for terms, patterns in clause.negatives]
            yield _Given(facts, negatives, marks, clause.conclusion and unifier.fact(clause.conclusion))

    def _take_apart(self, fact: Fact, facts: list[tuple[Fact, range]], equations: list[Equation]) -> None:
        """Appends the parts of `fact` to `facts`, and then itself. `equations` gains what A requires of their sides."""
        left, right, phase = fact
        start = len(facts)
        if left.functor in self._tuples and left.functor == right.functor:
            tick()
            for part in zip(left.arguments, right.arguments, strict=True):
                self._take_apart((*part, phase), facts, equations)
        elif left is not right and left.functor in self._transparent:
            equations.append((right, self._outline(left)))
        elif left is not right and right.functor in self._transparent:
            equations.append((left, self._outline(right)))
        facts.append((fact, range(start, len(facts) + 1)))

    def _nest_alike(self, facts: Sequence[Fact]) -> bool:
        """Whether the sides of `facts` can nest their tuples alike, as in A. If not, taking them apart may not end."""

        def nesting(message: Message) -> Message:
            tick()
            if message.functor in self._tuples:
                return self._algebra.message(message.functor, tuple([nesting(part) for part in message.arguments]))
            return self._algebra.message("not a tuple") if message.functor else message

        lefts, rights = [nesting(fact[0]) for fact in facts], [nesting(fact[1]) for fact in facts]
        return next(unifiers(self._algebra, lefts, rights), None) is not None

    def _outline(self, message: Message) -> Message:
        """The tuples and public constants at the top of `message`, with a new variable for each other part."""
        if message.functor not in self._transparent:
            return self._algebra.variable()
        tick()
        return self._algebra.message(message.functor, tuple([self._outline(part) for part in message.arguments]))

    def _follows(self, given: _Given, goal: Fact | None, reasons: Sequence[Reason]) -> bool:
        """Whether `goal` is in A in each instance of the given clause that matters. None stands for `bad`."""
        for reason in reasons:
            if reason.clause in self._waiting:
                if self._is_subsumed(given, goal, self._waiting[reason.clause]):
                    return True
            elif goal and self._derives(given, goal, reason):
                return True
        if goal is None:
            return False
        return _is_given(given, goal) or (
            bool(parts := self._parts(goal)) and all(self._follows(given, part, reasons) for part in parts)
        )

    def _is_subsumed(self, given: _Given, goal: Fact | None, waiting: Clause) -> bool:
        """Whether `waiting` concludes `goal` or `bad`, from given facts of which it uses none twice."""
        heads = _concluding(waiting.conclusion, goal) if waiting.conclusion else [{}]
        return any(
            self._implies(given, waiting.negatives, values)
            for start in heads
            for marked in _marked(waiting.marks, given.marks, start)
            for values in _among(waiting.hypotheses, given.facts, marked, used=())
        )

    def _derives(self, given: _Given, goal: Fact, reason: Reason | None) -> bool:
        """Whether `goal` follows from the given facts, by the solved clauses and the tuples that `reason` names."""
        if reason is None:
            return _is_given(given, goal)
        if reason.clause is None:
            parts = self._parts(goal)
            return 0 < len(parts) == len(reason.premises) and all(
                self._derives(given, *step) for step in zip(parts, reason.premises, strict=True)
            )
        clause = self._solved.get(reason.clause)
        if clause is None or len(reason.premises) not in (0, len(clause.hypotheses)):
            return False
        steps = list(zip(clause.hypotheses, reason.premises or [None] * len(clause.hypotheses), strict=True))
        instance = self._algebra.instance
        return any(
            all(
                self._derives(given, (instance(left, values), instance(right, values), phase), premise)
                for (left, right, phase), premise in steps
                if premise
            )
            for start in _concluding(cast(Fact, clause.conclusion), goal)
            for marked in _marked(clause.marks, given.marks, start)
            for values in _among([fact for fact, premise in steps if not premise], given.facts, marked, used=None)
            if self._implies(given, clause.negatives, values)
        )

    def _implies(self, given: _Given, negatives: Sequence[Negative], values: Bindings) -> bool:
        """Whether each unifier that violates one of `negatives`, under `values`, also violates a given negative."""
        return all(
            is_violated(given.negatives, Substitution(self._algebra, bindings))
            for terms, patterns in negatives
            for bindings in unifiers(self._algebra, patterns, [self._algebra.instance(one, values) for one in terms])
        )

    def _parts(self, fact: Fact) -> list[Fact]:
        """The facts about the parts of `fact`, if it has tuples of one kind on both sides. Otherwise there are none."""
        left, right, phase = fact
        if left.functor not in self._tuples or left.functor != right.functor:
            return []
        return [(*part, phase) for part in zip(left.arguments, right.arguments, strict=True)]

    def _is_rigid(self, message: Message) -> bool:
        """Whether `message` is neither a variable nor a tuple."""
        return bool(message.functor) and message.functor not in self._tuples


def _is_given(given: _Given, goal: Fact) -> bool:
    return any(left is goal[0] and right is goal[1] and phase <= goal[2] for (left, right, phase), _ in given.facts)


def _concluding(head: Fact, goal: Fact | None) -> Iterator[Bindings]:
    return matchers(head[:2], goal[:2], {}) if goal and head[2] <= goal[2] else iter(())


def _marked(patterns: Sequence[Mark], marks: Sequence[Mark], values: Bindings) -> Iterator[Bindings]:
    """The extensions of `values` that match each of `patterns` with one of `marks`.

    The largest goes first. It often settles the variables of many small ones, each of which would match any other.
    """
    return _marked_in_order(sorted(patterns, key=lambda pattern: -pattern[2].size), marks, values)


def _marked_in_order(patterns: Sequence[Mark], marks: Sequence[Mark], values: Bindings) -> Iterator[Bindings]:
    if not patterns:
        yield values
        return
    for mark in marks:
        for more in matchers(patterns[0], mark, values):
            yield from _marked_in_order(patterns[1:], marks, more)


def _among(
    patterns: Sequence[Fact], facts: Sequence[tuple[Fact, range]], values: Bindings, used: tuple[range, ...] | None
) -> Iterator[Bindings]:
    """The extensions of `values` that match each of `patterns` with one of `facts`, of no later phase.

    Unless `used` is None, the facts must not overlap each other, nor the positions in `used`.
    """
    if not patterns:
        yield values
        return
    left, right, phase = patterns[0]
    known = values.get(left)
    for fact, span in facts:
        may_fit = fact[0] is known if known else not left.functor or left.functor == fact[0].functor
        if may_fit and fact[2] <= phase and not (used and any(span[-1] in one or one[-1] in span for one in used)):
            for more in matchers((left, right), fact[:2], values):
                yield from _among(patterns[1:], facts, more, None if used is None else (*used, span))
