"""Turns the terms and patterns of a process into constructor terms, under conditions that Prolog decides."""

from itertools import count

from twintrace.backend.clauses import Tree
from twintrace.model.processes import Bind, Equal, Parts, Pattern
from twintrace.model.terms import Kind, Term, subterms, tuple_symbol, variable
from twintrace.model.theory import Theory


class Evaluation:
    """A straight run of `let`s. One that cannot fail only extends `values`; the others add to `steps`."""

    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        self._numbers = count()
        self.values: dict[Term, Term] = {}
        self.steps: list[tuple[str, Term, Term]] = []
        self.bound: set[Term] = set()

    def value(self, term: Term) -> Term:
        for part in subterms(term, skip=self.values):
            value = part
            if part.arguments:
                value = Term(part.symbol, tuple([self.values[argument] for argument in part.arguments]))
            if part.symbol in self._theory.rules or part.symbol.kind == Kind.DESTRUCTOR:
                application, value = value, variable("", next(self._numbers))
                self.bound.add(value)
                kind = "reduces" if part.symbol.kind == Kind.DESTRUCTOR else "normalize"
                self.steps.append(("first" if self._theory.is_ordered(part.symbol) else kind, application, value))
            self.values[part] = value
        return self.values[term]

    def match(self, pattern: Pattern, term: Term) -> None:
        value = self.value(term)
        if isinstance(pattern, Bind):
            self.values[pattern.variable] = value
        else:
            self.steps.append(("equal", self._expected(pattern), value))

    def can_fail(self, pattern: Pattern, term: Term) -> bool:
        return not isinstance(pattern, Bind) or any(
            part.symbol.kind == Kind.DESTRUCTOR for part in subterms(term, skip=self.values)
        )

    def _expected(self, pattern: Pattern) -> Term:
        match pattern:
            case Bind():
                self.bound.add(pattern.variable)
                return pattern.variable
            case Equal():
                return self.value(pattern.term)
            case Parts():
                return Term(tuple_symbol(len(pattern.parts)), tuple([self._expected(part) for part in pattern.parts]))


def guarded(steps: list[tuple[str, Term, Term]], then: Tree, otherwise: Tree) -> Tree:
    """The node that takes `steps` and goes on with `then`. Conditions in a row make one test, and so one split."""
    conditions: list[Tree] = []
    for step in reversed(steps):
        if step[0] not in ("normalize", "first"):
            conditions.append(step)
            continue
        if conditions:
            then, conditions = ("if", conditions[::-1], then, otherwise), []
        then = (*step, then) if step[0] == "normalize" else (*step, then, otherwise)
    return ("if", conditions[::-1], then, otherwise) if conditions else then
