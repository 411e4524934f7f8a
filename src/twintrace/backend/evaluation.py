"""Turns the terms and patterns of a process into constructor terms, under conditions that Prolog decides."""

from itertools import count
from typing import assert_never

from twintrace.backend.clauses import Tree
from twintrace.model.processes import Bind, Equal, Parts, Pattern
from twintrace.model.terms import Kind, Term, subterms, tuple_symbol, variable
from twintrace.model.theory import Theory


class Evaluation:
    """Evaluates a sequence of `let`s symbolically.

    `values` maps each term to a constructor term. A `let` that needs no rewriting or matching only adds to `values`.
    Whatever Prolog must do at run time, such as applying a destructor or matching a pattern, goes into `steps`. `bound`
    holds the variables that those steps bind.
    """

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
            case _:
                assert_never(pattern)


def guarded(steps: list[tuple[str, Term, Term]], then: Tree, otherwise: Tree) -> Tree:
    """The code that runs `steps` and continues with `then`, or with `otherwise` if one of them fails.

    Consecutive conditions are joined into one test, so that the search branches only once for them.
    """
    conditions: list[Tree] = []
    for step in reversed(steps):
        if step[0] not in ("normalize", "first"):
            conditions.append(step)
            continue
        if conditions:
            then, conditions = ("if", conditions[::-1], then, otherwise), []
        then = (*step, then) if step[0] == "normalize" else (*step, then, otherwise)
    return ("if", conditions[::-1], then, otherwise) if conditions else then
