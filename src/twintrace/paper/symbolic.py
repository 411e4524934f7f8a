"""The paper's symbolic semantics, along the branches that one concrete trace takes."""

from collections import Counter

from twintrace.concrete.rewriting import Values, evaluate
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import Bind, Equal, Input, Let, New, Output, Parallel, Pattern, Process
from twintrace.model.terms import Kind, Term, fresh, handle, projection, substitute, subterms, tuple_symbol, variable
from twintrace.model.theory import Theory
from twintrace.model.traces import Trace
from twintrace.paper.constraints import ConstraintSystem, Deduction

_Bindings = dict[Term, Term]


def symbolic_system(theory: Theory, process: Process, trace: Trace) -> ConstraintSystem:
    """The constraint system of a determinate `process` that the recipes of `trace` solve. It must be able to run them.

    The unknowns are `X1`, `X2`, ... A `let` is substituted, with projections for a tuple pattern, and `t =? t` says
    that `t` does not fail.
    """
    allow_deep_recursion()
    execution = _Execution(theory)
    execution.run(process, {})
    for action in trace:
        execution.act(action.channel, action.recipe)
    return ConstraintSystem(
        execution.frame, tuple(execution.deductions), tuple(execution.equations), tuple(execution.disequations)
    )


class _Execution:
    def __init__(self, theory: Theory) -> None:
        self.frame: dict[Term, Term] = {}
        self.deductions: list[Deduction] = []
        self.equations: list[tuple[Term, Term]] = []
        self.disequations: list[tuple[Term, Term]] = []
        self._theory = theory
        self._values: Values = {}
        self._waiting: dict[tuple[Term, bool], tuple[Input | Output, _Bindings]] = {}
        self._names: Counter[str] = Counter()

    def act(self, channel: Term, recipe: Term | None) -> None:
        process, bindings = self._waiting.pop((channel, recipe is None))
        if isinstance(process, Output):  # Out
            name = handle(len(self.frame) + 1)
            self.frame[name] = substitute(process.message, bindings)
            self._values[name] = self._value(self.frame[name])
        elif recipe:  # In
            number = len(self.deductions) + 1
            received = variable(f"x{number}", -1)
            self.deductions.append(Deduction(tuple(self.frame), f"X{number}", received))
            self._values[received] = self._value(recipe)
            bindings = bindings | {process.variable: received}
        self.run(process.then, bindings)

    def run(self, process: Process, bindings: _Bindings) -> None:
        match process:
            case New():
                word = process.variable.symbol.name
                self._names[word] += 1
                self.run(process.then, bindings | {process.variable: fresh(word, self._names[word])})
            case Parallel():
                for branch in process.branches:
                    self.run(branch, bindings)
            case Let():
                term, extended = substitute(process.term, bindings), bindings.copy()
                if self._test(_expected(process.pattern, term, extended), term, isinstance(process.pattern, Bind)):
                    self.run(process.then, extended)
                else:
                    self.run(process.otherwise, bindings)
            case Input():
                self._waiting[process.channel, False] = process, bindings
            case Output():
                message = substitute(process.message, bindings)
                if self._test(message, message, only_failure=True):
                    self._waiting[process.channel, True] = process, bindings

    def _test(self, one: Term, other: Term, only_failure: bool) -> bool:
        """Then or Else. A test of failure alone is not recorded if nothing in it can fail."""
        if only_failure and not any(part.symbol.kind is Kind.DESTRUCTOR for part in subterms(one)):
            return True
        value = self._value(one)
        passed = value is not None and value is self._value(other)
        constraints = self.equations if passed else self.disequations
        if (one, other) not in constraints:
            constraints.append((one, other))
        return passed

    def _value(self, term: Term) -> Term | None:
        return evaluate(self._theory, term, self._values)


def _expected(pattern: Pattern, term: Term, bindings: _Bindings) -> Term:
    """What `term` equals if it matches. `bindings` receives the pattern's variables."""
    if isinstance(pattern, Bind):
        bindings[pattern.variable] = term
        return term
    if isinstance(pattern, Equal):
        return substitute(pattern.term, bindings)
    size = len(pattern.parts)
    parts = [_expected(part, projection(place, size)(term), bindings) for place, part in enumerate(pattern.parts, 1)]
    return tuple_symbol(size)(*parts)
