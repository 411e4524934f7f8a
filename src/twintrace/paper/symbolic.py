"""The paper's symbolic semantics, along the branches that one concrete trace takes."""

from collections import Counter
from collections.abc import Iterator, Sequence

from twintrace.algebra.rewriting import Values, evaluate
from twintrace.model.hints import places_below
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import Bind, Equal, Input, Let, New, Output, Parallel, Pattern, Phase, Process
from twintrace.model.terms import Kind, Term, fresh, handle, projection, substitute, subterms, tuple_symbol, variable
from twintrace.model.theory import Theory
from twintrace.model.traces import Action, Place, Trace
from twintrace.paper.constraints import ConstraintSystem, Deduction

_Bindings = dict[Term, Term]
_Thread = tuple[Input | Output, _Bindings, int]
"""With its phase."""


def symbolic_system(
    theory: Theory, process: Process, trace: Trace, actors: Sequence[tuple[Place, ...]] = ()
) -> ConstraintSystem:
    """The constraint system of `process` that the recipes of `trace` solve. It must be able to run them.

    Unless the process is determinate, `actors` gives the thread of each step, or the two that talk in it.
    The unknowns are `X1`, `X2`, ... A `let` is substituted, with projections for a tuple pattern, and `t =? t` says
    that `t` does not fail.
    """
    allow_deep_recursion()
    execution = _Execution(theory)
    execution.start(process, {}, ())
    actions = iter(trace)
    for places in actors or [()] * len(trace):
        if len(places) == 2:
            execution.talk(*places)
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

    def talk(self, sender: Place, receiver: Place) -> None:
        (output, sent, phase), (process, bindings, _) = self._waiting.pop(sender), self._waiting.pop(receiver)
        assert isinstance(output, Output) and isinstance(process, Input)
        assert phase == self.phase
        self.start(output.then, sent, sender)
        self.start(process.then, bindings | {process.variable: substitute(output.message, sent)}, receiver)

    def act(self, place: Place, recipe: Term | None) -> None:
        process, bindings, _ = self._waiting.pop(place)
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
