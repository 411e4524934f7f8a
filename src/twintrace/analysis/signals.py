"""Finds the threads of a process that count signals, as the barrier of a voting protocol does.

A *signal* is a message that cannot fail and that its receiver ignores, on a channel that the attacker can never know
and that no thread can receive. A *counter* is a row of inputs of signals.
"""

from collections import Counter
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from twintrace.analysis.shapes import Shapes
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import (
    NIL,
    Bind,
    Equal,
    Input,
    Let,
    New,
    Output,
    Process,
    bound_by,
    children,
    nodes,
    used_by,
    with_children,
    with_terms,
)
from twintrace.model.terms import Kind, Term, substitute, subterms, variable
from twintrace.model.theory import Theory

_READERS_NUMBERS = 1 << 32  # The variables of a model have numbers below this.


class SignalCounter(NamedTuple):
    """Takes a signal with each of its `inputs`, in that order, and goes on with `then`."""

    inputs: tuple[Input, ...]
    then: Process

    @property
    def channels(self) -> Counter[Term]:
        """How many signals it takes on each channel."""
        return Counter([step.channel for step in self.inputs])


class Signals:
    """The signals of a process. Its nodes are those of `tree`, which has the same runs, and is `unshared`."""

    def __init__(self, theory: Theory, process: Process) -> None:
        allow_deep_recursion()
        self.tree = unshared(process)
        self.shapes = Shapes()
        self._messages: dict[Term, set[Term]] = {}
        data = [rule.right for rules in theory.rules.values() for rule in rules]
        names: set[Term] = set()
        for node in nodes(self.tree):
            if isinstance(node, New):
                names.add(node.variable)
            elif isinstance(node, Output):
                self._messages.setdefault(node.channel, set()).add(node.message)
            is_on_a_name = isinstance(node, Input | Output) and not node.channel.arguments
            names.update(term for term in used_by(node)[:is_on_a_name] if term.symbol.private)
            data += used_by(node)[is_on_a_name:]
        self._hidden = {name for name in names - set(subterms(*data)) if not _may_fail(name)}

    def after(self, step: Process) -> Process | None:
        """What follows `step`, if that is the input of a signal. A test that every signal passes is part of `step`."""
        if not isinstance(step, Input) or step.channel not in self._hidden:
            return None
        messages, then = self._messages.get(step.channel, set()), step.then
        is_a_test = isinstance(then, Let) and isinstance(then.pattern, Equal)
        if is_a_test and len(messages) == 1 and set(used_by(then)) == {step.variable, *messages}:
            then = children(then)[0]
        return None if _may_fail(*messages) or step.variable in self.shapes.of(then).free else then

    def counters(self) -> list[SignalCounter]:
        """The counters that have every input on their channels, and take as many signals as they can. Longest first."""
        inputs = [node for node in nodes(self.tree) if isinstance(node, Input)]
        everywhere = Counter([step.channel for step in inputs])
        found = [self._counter_from(step) for step in inputs]
        whole = [one for one in found if one.inputs and all(everywhere[on] == n for on, n in one.channels.items())]
        return sorted(whole, key=lambda counter: -len(counter.inputs))

    def _counter_from(self, step: Process) -> SignalCounter:
        inputs = []
        while isinstance(step, Input) and (then := self.after(step)):
            inputs.append(step)
            step = then
        return SignalCounter(tuple(inputs), step)


def unshared(process: Process) -> Process:
    """`process` as a tree, in which each node but `NIL` and `MISS` occurs once, and binds variables of its own.

    A `let` that cannot fail is written out, and a test that leads to nothing is left out.

    Some analyses take a variable to mean the same on both sides of a query, such as a name that a `new` makes. So each
    new variable has a positive number, which keeps the one that the reader gave in its low bits.
    """
    numbers = count(_READERS_NUMBERS, _READERS_NUMBERS)

    def own(old: Term) -> Term:
        return variable(old.symbol.name, next(numbers) + old.symbol.number % _READERS_NUMBERS)

    def copied(node: Process, values: dict[Term, Term]) -> Process:
        if isinstance(node, Let) and isinstance(node.pattern, Bind) and not _may_fail(node.term):
            return copied(node.then, values | {node.pattern.variable: substitute(node.term, values)})
        renamed = values | {old: own(old) for old in bound_by(node)}
        copy = with_terms(node, lambda term: substitute(term, renamed))
        copy = with_children(copy, lambda child: copied(child, renamed))
        if isinstance(copy, Let) and copy.then is copy.otherwise is NIL:
            return NIL
        return replace(copy) if children(copy) else copy

    return copied(process, {})


def _may_fail(*terms: Term) -> bool:
    return any(part.symbol.kind is Kind.DESTRUCTOR for part in subterms(*terms))
