"""Runs a thread up to its next step.

Tests, `new` and `|` depend on no other thread and affect none, so they run at once, even below a `phase`.
"""

from dataclasses import dataclass, replace
from typing import assert_never

from twintrace.algebra.rewriting import Values
from twintrace.kernel.attacks.frames import Evaluator
from twintrace.model import processes as p
from twintrace.model.terms import Term, fresh, tuple_symbol


@dataclass(slots=True, eq=False, repr=False)
class Thread:
    """A process that waits to take a step, which it can do in its `phase` only."""

    process: p.Input | p.Output | p.Choice | p.Insert | p.Get | p.Replicate
    terms: tuple[Term, ...]  # The values of its channel and its message, or of its row.
    values: Values
    phase: int
    address: int  # A number that identifies the thread by the branch that it took at each `|` and `!` above it.
    parent: "Thread | None"  # The thread whose last step made this one.


Threads = tuple[Thread, ...]


class Interpreter:
    """Makes threads. The same step of the same thread gives the same objects, so that runs can be compared quickly."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._numbers: dict[tuple[int, int | Term], int] = {}
        self._resumed: dict[tuple[Thread, int, Term | None], Threads] = {}

    def start(self, process: p.Process) -> Threads:
        return self._unfold(process, {}, None)

    def resume(self, thread: Thread, branch: int, received: Term | None) -> Threads:
        """The threads that `thread` becomes when it goes on with child `branch`. An `in` or `get` binds `received`."""
        key = (thread, branch, received)
        if key not in self._resumed:
            values = self._evaluator.copy(thread.values)
            if received is not None and isinstance(thread.process, p.Input | p.Get):
                values[thread.process.variable] = received
            self._resumed[key] = self._unfold(p.children(thread.process)[branch], values, thread)
        return self._resumed[key]

    def copy(self, thread: Thread, number: int) -> Threads:
        """The threads of a copy of the `!` at which `thread` waits. Copies with different numbers share no new name."""
        return self.resume(replace(thread, address=self._number(thread.address, -1 - number)), 0, None)

    def fits(self, get: p.Get, values: Values, row: Term) -> bool:
        values = self._evaluator.copy(values)
        values[get.variable] = row
        process = get.test
        while isinstance(process, p.Let):
            process = self._branch(process, values)
        return not isinstance(process, p.Miss)

    def _unfold(self, process: p.Process, values: Values, parent: Thread | None) -> Threads:
        threads = []
        stack = [(process, values, parent.phase, parent.address) if parent else (process, values, 0, 0)]
        while stack:
            self._evaluator.spend(4)
            process, values, phase, address = stack.pop()
            match process:
                case p.Nil() | p.Miss():
                    pass
                case p.Parallel():
                    for index, branch in reversed(list(enumerate(process.branches))):
                        stack.append((branch, self._evaluator.copy(values), phase, self._number(address, index)))
                case p.New():
                    # No variable is bound twice along a path, so no other `new` of this run gets this number.
                    variable = process.variable
                    values[variable] = fresh(variable.symbol.name, self._number(address, variable))
                    stack.append((process.then, values, phase, address))
                case p.Let():
                    stack.append((self._branch(process, values), values, phase, address))
                case p.Phase():
                    stack.append((process.then, values, process.number, address))
                case p.Input() | p.Output() | p.Choice() | p.Insert() | p.Get() | p.Replicate():
                    results = [self._evaluator.value(term, values) for term in p.used_by(process)]
                    terms = tuple([result for result in results if result is not None])
                    if len(terms) == len(results):  # A term that fails blocks the thread for ever.
                        threads.append(Thread(process, terms, values, phase, address, parent))
                case _:
                    assert_never(process)
        return tuple(threads)

    def _number(self, address: int, what: int | Term) -> int:
        """A distinct positive number for each branch of a fork, and each `new`, at each address."""
        return self._numbers.setdefault((address, what), len(self._numbers) + 1)

    def _branch(self, test: p.Let, values: Values) -> p.Process:
        """The branch that `test` takes. If its pattern matches, `values` receives the pattern's variables."""
        message = self._evaluator.value(test.term, values)
        if message is None:
            return test.otherwise
        bound: Values = {}
        pairs = [(test.pattern, message)]
        while pairs:
            self._evaluator.spend(2)
            pattern, message = pairs.pop()
            match pattern:
                case p.Bind():
                    bound[pattern.variable] = message
                case p.Equal():
                    if self._evaluator.value(pattern.term, values) is not message:
                        return test.otherwise
                case p.Parts():
                    if message.symbol != tuple_symbol(len(pattern.parts)):
                        return test.otherwise
                    pairs += reversed(list(zip(pattern.parts, message.arguments, strict=True)))
                case _:
                    assert_never(pattern)
        values.update(bound)
        return test.then
