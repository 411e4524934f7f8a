"""Runs the tests of one side's thread symbolically, up to its next actions.

A fresh name is a functor such as `n7`, which stands for a `new` on one branch, applied to the inputs that it carries.
"""

from collections import Counter
from collections.abc import Container, Iterable, Sequence
from itertools import count
from typing import NamedTuple, Protocol, assert_never

from twintrace.algebra.horn.messages import Algebra
from twintrace.analysis.shapes import Shapes
from twintrace.clock import tick
from twintrace.kernel.branches import Branch, Step, branches, limited, negative_for
from twintrace.kernel.signature import Signature
from twintrace.model.horn import Message
from twintrace.model.processes import (
    NIL,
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
    Parts,
    Pattern,
    Phase,
    Process,
    Replicate,
    bound_by,
)
from twintrace.model.terms import Kind, Term, subterms, tuple_symbol

Values = dict[Term, Message]
"""The terms evaluated so far. A variable of a `new` has no value until its name is first used."""


class Thread(NamedTuple):
    process: Process
    values: Values
    branch: Branch


class Label(NamedTuple):
    """What the attacker sees of an action, apart from the message. A `phase` of 0 is the thread's current one.

    A thread at which the sides part has that node as its `kind`.
    """

    kind: type | Process
    channel: Term | None = None
    phase: int = 0


Offers = dict[Label, list[Thread | Branch]]
"""Maps each action that a process may offer after its tests to a list that covers every outcome of those tests.

For an outcome in which the action is offered, the list has the waiting thread. For any other, it has just the `Branch`.
"""


class Carries(Protocol):
    """Guesses which messages a name made on `branch` should carry too. Any of that `algebra` are sound."""

    def carried(
        self, algebra: Algebra, branch: Branch, bound: Iterable[Message], identifiers: Sequence[Message]
    ) -> tuple[Message, ...]: ...


class Evaluator:
    """Evaluates the threads of one query. It stops at the `partings`, where a joined process becomes two.

    `names` has the functors of the names that it has made, and `identifiers` the variables that identify sessions.
    """

    def __init__(self, signature: Signature, carrying: Carries, shapes: Shapes, partings: Container[Process]) -> None:
        self.names: set[str] = set()
        self.identifiers: set[Message] = set()
        self._signature = signature
        self._algebra = signature.algebra
        self._carrying = carrying
        self._shapes = shapes
        self._partings = partings
        self._numbers = count()

    def offers(self, process: Process, values: Values, branch: Branch) -> Offers:
        """The actions that `process` may offer after its tests.

        No two parallel threads offer the same action, so the branches of their tests need not be combined.
        """
        tick()
        match process:
            case Nil():
                return {}
            case New():
                return self.offers(process.then, values, branch)
            case Input():
                return {Label(Input, process.channel): [Thread(process, values, branch)]}
            case Output():
                return {Label(Output, process.channel): self._sending(process, dict(values), branch)}
            case Let():
                return self._after_any(self._testing(process, values, branch))
            case Get() if process.rows is not None:
                return self._after_any(self._looking_up(process, self._with_its_names(process, values, branch)))
            case Phase():
                offers = self.offers(process.then, values, branch)
                return {label._replace(phase=label.phase or process.number): ends for label, ends in offers.items()}
            case Replicate():
                return {Label(Replicate, process.channel): [self._with_its_names(process, values, branch)]}
            case Parallel():
                return self._forking(process, values, branch)
            case Choice() | Insert() | Get() | Miss():
                if process not in self._partings:
                    raise TypeError(f"a determinate process has no {type(process).__name__}")
                return {Label(process): [self._with_its_names(process, values, branch)]}
            case _:
                assert_never(process)

    def _with_its_names(self, process: Process, values: Values, branch: Branch) -> Thread:
        names = {name: self._name(values, branch) for name in self._shapes.of(process).free if name not in values}
        return Thread(process, values | names, branch)

    def _forking(self, process: Parallel, values: Values, branch: Branch) -> Offers:
        """The actions that the parallel threads of `process` may offer.

        A name that several threads use is made before the fork, so that they all have the same term for it.
        """
        uses = Counter([name for thread in process.branches for name in self._shapes.of(thread).free])
        values = values | {name: self._name(values, branch) for name in uses if uses[name] > 1 and name not in values}
        threads = [self.offers(thread, values, branch) for thread in process.branches]
        return {label: ends for offers in threads for label, ends in offers.items()}

    def _sending(self, output: Output, values: Values, branch: Branch) -> list[Thread | Branch]:
        """The outcomes of evaluating an output's message: the waiting thread, or just the branch if the message fails.

        Each rewriting in the message is treated as a test, since an output whose message fails is not offered.
        """
        steps: list[Step] = []
        for part in subterms(output.message, skip=values):
            if self._signature.rewrites(part.symbol):
                self.value(part, values, branch, steps)
        outcomes = branches(self._algebra, steps, branch)
        return [Thread(output, values, after) if passed else after for passed, after in outcomes]

    def _after_any(self, threads: list[Thread]) -> Offers:
        """The actions that a thread may offer, if it becomes one of `threads`."""
        outcomes = [(thread.branch, self.offers(*thread)) for thread in threads]
        labels = {label: None for _, offers in outcomes for label in offers}
        return {
            label: limited(end for after, offers in outcomes for end in offers.get(label, [after])) for label in labels
        }

    def _looking_up(self, get: Get, thread: Thread) -> list[Thread]:
        """What `thread` may become at `get`: one for each way in which a pattern of a row fits, and its else branch."""
        from twintrace.kernel.lookups import must_find_a_row

        _, values, branch = thread
        found, negatives = [], []
        for row, vouchers in get.rows or ():
            parts = {part: self._algebra.variable() for part in subterms(row) if part.symbol.kind == Kind.VARIABLE}
            trying = branch._replace(unknowns=(*branch.unknowns, *parts.values()))
            with_row = values | {get.variable: self.value(row, parts, branch, [])}
            for fit in self._fitting(Thread(get.test, with_row, trying)):
                found.append(fit)
                if must_find_a_row(self._algebra, branch, fit.branch, [parts[name] for name in vouchers], self.names):
                    negatives.append(negative_for(branch.unknowns, fit.branch.unifier.all(branch.unknowns)))
        if all(negative.terms for negative in negatives):
            found.append(Thread(get.otherwise, values, branch._replace(negatives=(*branch.negatives, *negatives))))
        return found

    def _fitting(self, thread: Thread) -> list[Thread]:
        """What `thread`, which is in the test of a `get`, may become if its row fits."""
        process, values, branch = thread
        if isinstance(process, Let) and _may_miss(process):
            return limited(fit for after in self._testing(process, values, branch) for fit in self._fitting(after))
        return [] if isinstance(process, Miss) else [thread]

    def _testing(self, let: Let, before: Values, branch: Branch) -> list[Thread]:
        lets, then, otherwise = self._merged_tests(let)
        values = dict(before)
        steps: list[Step] = []
        for test in lets:
            value = self.value(test.term, values, branch, steps)
            if isinstance(test.pattern, Bind):
                values[test.pattern.variable] = value
            else:
                steps.append(Step(value, self._pattern_term(test.pattern, values, branch, steps)))
        named = before | {name: values[name] for name in self._shapes.of(otherwise).free if name in values}
        return [
            Thread(then, values, after) if passed else Thread(otherwise, named, after)
            for passed, after in branches(self._algebra, steps, branch)
        ]

    def _merged_tests(self, process: Process) -> tuple[list[Let], Process, Process]:
        """The leading `let`s of `process` that can be run as one test, then its then and else branches.

        They must have the same else branch, and that branch must not use a variable that one of them binds.
        """
        lets: list[Let] = []
        otherwise: Process | None = None
        while isinstance(process, New | Let):
            if isinstance(process, Let) and _can_fail(process):
                otherwise = otherwise or process.otherwise
                if self._shapes.of(otherwise) != self._shapes.of(process.otherwise):
                    break
            lets += [process] if isinstance(process, Let) else []
            process = process.then
        needed = set(self._shapes.of(otherwise or NIL).free)
        for length, let in enumerate(lets, 1):
            if not _can_fail(let) and needed.intersection(bound_by(let)):
                return lets[:length], let.then, NIL
        return lets, process, otherwise or NIL

    def _pattern_term(self, pattern: Pattern, values: Values, branch: Branch, steps: list[Step]) -> Message:
        match pattern:
            case Equal():
                return self.value(pattern.term, values, branch, steps)
            case Bind():
                values[pattern.variable] = self._algebra.variable()
                return values[pattern.variable]
            case Parts():
                parts = tuple([self._pattern_term(part, values, branch, steps) for part in pattern.parts])
                return self._signature.applied(tuple_symbol(len(parts)), parts)
            case _:
                assert_never(pattern)

    def value(self, term: Term, values: Values, branch: Branch, steps: list[Step]) -> Message:
        """The value that `term` has if all the `steps` pass.

        Each rewriting in `term` is appended to `steps`, and the value of each subterm is stored in `values`. The term
        for a fresh name is made here, when the name is first used.
        """
        for part in subterms(term, skip=values):
            arguments = tuple([values[argument] for argument in part.arguments])
            if part.symbol.kind == Kind.VARIABLE:
                values[part] = self._name(values, branch)
            elif self._signature.rewrites(part.symbol):
                steps.append(self._signature.step(part.symbol, arguments))
                values[part] = steps[-1].result
            else:
                values[part] = self._signature.applied(part.symbol, arguments)
        return values[term]

    def _name(self, values: Values, branch: Branch) -> Message:
        """A term for a fresh name that is first used on `branch`. Each call gives a new functor."""
        bound = (value for term, value in values.items() if term.symbol.kind == Kind.VARIABLE)
        self.names.add(functor := f"n{next(self._numbers)}")
        copies = [one for one in branch.inputs if one in self.identifiers]
        return self._algebra.message(functor, (*copies, *self._carrying.carried(self._algebra, branch, bound, copies)))


def _may_miss(process: Process) -> bool:
    tick()
    if isinstance(process, Let):
        return _may_miss(process.otherwise) or _may_miss(process.then)
    return isinstance(process, Miss)


def _can_fail(let: Let) -> bool:
    return not isinstance(let.pattern, Bind) or any(part.symbol.kind == Kind.DESTRUCTOR for part in subterms(let.term))
