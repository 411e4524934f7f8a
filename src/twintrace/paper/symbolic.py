"""The paper's symbolic semantics, along the branches that one concrete trace takes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import assert_never

from twintrace.algebra.rewriting import Values, evaluate
from twintrace.model.hints import places_below
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import (
    Bind,
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Output,
    Parallel,
    Pattern,
    Phase,
    Process,
    Replicate,
)
from twintrace.model.terms import Kind, Term, fresh, handle, projection, substitute, subterms, tuple_symbol, variable
from twintrace.model.theory import Theory
from twintrace.model.traces import Action, Place, Trace
from twintrace.paper.constraints import ConstraintSystem, Deduction

_Bindings = dict[Term, Term]
_Thread = tuple[Input | Output, _Bindings, int]
"""A waiting input or output, the terms that its variables stand for, and its phase."""


def symbolic_system(
    theory: Theory, process: Process, trace: Trace, actors: Sequence[tuple[Place, ...]] = ()
) -> ConstraintSystem:
    """The constraint system of `process` that the recipes of `trace` solve. The process must be able to do `trace`.

    Unless the process is determinate, `actors` must give the thread of each step, or both threads of an internal
    communication. The unknowns are `X1`, `X2`, ... The variables of a `let` are replaced by their terms, with
    projections for a tuple pattern. The equation `t =? t` says that `t` does not fail.
    """
    allow_deep_recursion()
    execution = _Execution(theory)
    execution.start(process, {}, ())
    actions = iter(trace)
    for places in actors or [()] * len(trace):
        if len(places) == 2:
            execution.communicate(*places)
        elif (action := next(actions)).phase:
            execution.phase = action.phase
        else:
            execution.act(places[0] if places else execution.place_of(action), action.recipe)
    return ConstraintSystem(
        execution.frame, tuple(execution.deductions), tuple(execution.equations), tuple(execution.disequations)
    )


class _Execution:
    def __init__(self, theory: Theory) -> None:
        self.frame: dict[Term, Term] = {}
        self.deductions: list[Deduction] = []
        self.equations: list[tuple[Term, Term]] = []
        self.disequations: list[tuple[Term, Term]] = []
        self.phase = 0
        self._theory = theory
        self._values: Values = {}
        self._waiting: dict[Place, _Thread] = {}
        self._names: Counter[str] = Counter()

    def place_of(self, action: Action) -> Place:
        return next(
            place
            for place, (process, _, phase) in self._waiting.items()
            if (process.channel, isinstance(process, Input), phase) == (action.channel, action.kind == "in", self.phase)
        )

    def communicate(self, sender: Place, receiver: Place) -> None:
        (output, sent, phase), (process, bindings, _) = self._waiting.pop(sender), self._waiting.pop(receiver)
        assert isinstance(output, Output) and isinstance(process, Input)
        assert phase == self.phase
        self.start(output.then, sent, sender)
        self.start(process.then, bindings | {process.variable: substitute(output.message, sent)}, receiver)

    def act(self, place: Place, recipe: Term | None) -> None:
        process, bindings, _ = self._waiting.pop(place)
        if isinstance(process, Output):  # This is the symbolic rule Out, of section 4.2 of the paper.
            name = handle(len(self.frame) + 1)
            self.frame[name] = substitute(process.message, bindings)
            self._values[name] = self._value(self.frame[name])
        elif recipe:  # This is the symbolic rule In.
            number = len(self.deductions) + 1
            received = variable(f"x{number}", -1)
            self.deductions.append(Deduction(tuple(self.frame), f"X{number}", received))
            self._values[received] = self._value(recipe)
            bindings = bindings | {process.variable: received}
        self.start(process.then, bindings, place)

    def start(self, process: Process, bindings: _Bindings, place: Place) -> None:
        threads = list(self._run(process, bindings, self.phase))
        self._waiting.update(zip(places_below(place, len(threads)), threads, strict=True))

    def _run(self, process: Process, bindings: _Bindings, phase: int) -> Iterator[_Thread]:
        match process:
            case New():
                word = process.variable.symbol.name
                self._names[word] += 1
                yield from self._run(process.then, bindings | {process.variable: fresh(word, self._names[word])}, phase)
            case Phase():
                yield from self._run(process.then, bindings, process.number)
            case Parallel():
                for branch in process.branches:
                    yield from self._run(branch, bindings, phase)
            case Let():
                term, extended = substitute(process.term, bindings), bindings.copy()
                if self._test(_expected(process.pattern, term, extended), term, isinstance(process.pattern, Bind)):
                    yield from self._run(process.then, extended, phase)
                else:
                    yield from self._run(process.otherwise, bindings, phase)
            case Input():
                yield process, bindings, phase
            case Output():
                message = substitute(process.message, bindings)
                if self._test(message, message, only_failure=True):
                    yield process, bindings, phase
            case Nil() | Miss():
                pass
            case Choice() | Replicate() | Insert() | Get():
                raise ValueError("the symbolic semantics has no rule for `+`, `!` or tables")
            case _:
                assert_never(process)

    def _test(self, one: Term, other: Term, only_failure: bool) -> bool:
        """Apply the symbolic rule Then or Else, whichever the concrete values take, and say whether it was Then.

        With `only_failure`, the test asks only whether a term fails. If that term has no destructor it cannot fail, and
        no constraint is recorded.
        """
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
    """The term that `term` must equal in order to match `pattern`. The pattern's variables are added to `bindings`."""
    if isinstance(pattern, Bind):
        bindings[pattern.variable] = term
        return term
    if isinstance(pattern, Equal):
        return substitute(pattern.term, bindings)
    size = len(pattern.parts)
    parts = [_expected(part, projection(place, size)(term), bindings) for place, part in enumerate(pattern.parts, 1)]
    return tuple_symbol(size)(*parts)
