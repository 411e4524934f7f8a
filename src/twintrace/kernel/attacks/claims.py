"""Decides whether one run violates a `Property`. `docs/internals/claims.md` has the argument.

Step n of a run has the time 2n. The odd times lie between the steps, where the attacker computes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, assert_never

from twintrace.algebra.commutation import other_form
from twintrace.algebra.rewriting import evaluate
from twintrace.algebra.sums import sum_of
from twintrace.clock import check_deadline, tick
from twintrace.kernel.attacks.errors import OutOfReach
from twintrace.model.numbers import value_of
from twintrace.model.properties import AllOf, AnyOf, Compares, Formula, Happens, Knows, Nested, Premise, Property
from twintrace.model.terms import Kind, Term, invented, subterms, variable
from twintrace.model.theory import Theory

Binding = dict[Term, Term]  # The variable of an `@` stands for `invented(time)`.
Used = frozenset[tuple[str, int]]  # Each injective event of a conclusion, by its path, with the time of its witness.
_Goal = tuple[Formula, int, str]  # A formula, the time by which it must hold, and its path in the conclusion.


class Instance(NamedTuple):
    """One way in which `premise` holds in a run: a time for each fact, and the values of the variables."""

    premise: Premise
    times: tuple[int, ...]
    values: Binding

    @property
    def occurrences(self) -> tuple[int, ...]:
        """The times of the events that need witnesses of their own."""
        events = [pair for pair in zip(self.premise, self.times, strict=True) if isinstance(pair[0], Happens)]
        marked = [time for fact, time in events if isinstance(fact, Happens) and fact.injective]
        return tuple(marked or [time for _, time in events])


class History(NamedTuple):
    """A run, as a property sees it. Each method raises `OutOfReach` where it cannot be sure of its answer."""

    theory: Theory
    events: dict[int, Term]  # The event at each time that has one.
    phases: Sequence[int]  # The phase at each time.
    knows: Callable[[Term, int], bool]  # Whether the attacker can compute a message at a time.

    def violates(self, conclusion: Formula, instances: Sequence[Instance]) -> bool:
        """Whether there is no way to choose witnesses for all the `instances` together."""
        options: dict[tuple[int, ...], set[Used]] = {}  # Instances with the same occurrences may share witnesses.
        for instance in instances:
            pairs = product(options.get(instance.occurrences, [Used()]), self.witnesses(conclusion, instance))
            options[instance.occurrences] = {earlier | own for earlier, own in pairs}
        taken = {Used()}
        for ways in options.values():
            check_deadline()
            taken = {earlier | own for earlier, own in product(taken, ways) if earlier.isdisjoint(own)}
        return not taken

    def witnesses(self, conclusion: Formula, instance: Instance) -> set[Used]:
        """For each way in which `conclusion` holds by the latest fact of `instance`, the injective witnesses."""
        ways = set()
        for _, used in self._ways([(conclusion, max(instance.times), "")], instance.values, frozenset()):
            if not used:
                return {used}
            ways.add(used)
        return ways

    def satisfies(self, restriction: Property) -> bool:
        instances = [instance for premise in restriction.premises for instance in self.instances(premise)]
        return not self.violates(restriction.conclusion, instances)

    def instances(self, premise: Premise) -> Iterator[Instance]:
        """Every way in which `premise` holds."""
        times = [fact.time or variable("time~", index) for index, fact in enumerate(premise)]
        facts = AllOf(tuple([replace(fact, time=time) for fact, time in zip(premise, times, strict=True)]))
        for values, _ in self._ways([(facts, len(self.phases) - 1, "")], {}, frozenset()):
            yield Instance(premise, tuple([values[time].symbol.number for time in times]), values)

    def _ways(self, goals: list[_Goal], values: Binding, used: Used) -> Iterator[tuple[Binding, Used]]:
        """Each extension of `values` under which all the `goals` hold."""
        tick()
        if not goals:
            yield values, used
            return
        goal, *rest = sorted(goals, key=lambda goal: _urgency(goal[0], values))
        formula, by, path = goal
        match formula:
            case AllOf() | AnyOf():
                parts = [(part, by, f"{path}.{index}") for index, part in enumerate(formula.parts)]
                for chosen in [parts] if isinstance(formula, AllOf) else [[part] for part in parts]:
                    yield from self._ways(chosen + rest, values, used)
            case Happens() | Nested():
                fact = formula.witness if isinstance(formula, Nested) else formula
                for time, event in self.events.items():
                    for longer in self.matches(fact, event, time, values) if time <= by else ():
                        then = [(formula.then, time, f"{path}.")] if isinstance(formula, Nested) else []
                        yield from self._ways(then + rest, longer, used | {(path, time)} if fact.injective else used)
            case Knows():
                times = [time for time in range(by + 1) if self.phases[time] <= formula.phase]
                if formula.time and formula.time not in values:
                    for time in times:
                        yield from self._ways(goals, values | {formula.time: invented(time)}, used)
                    return
                time = values[formula.time].symbol.number if formula.time else times[-1]
                if time in times and self.knows(self._value(formula.message, values), time):
                    yield from self._ways(rest, values, used)
            case Compares():
                for longer in self._comparing(formula, values):
                    yield from self._ways(rest, longer, used)
            case _:
                assert_never(formula)

    def _comparing(self, comparison: Compares, values: Binding) -> Iterator[Binding]:
        left, right, relation = comparison.left, comparison.right, comparison.relation
        if relation == "=":
            known, pattern = (left, right) if is_bound(left, values) else (right, left)
            yield from self._matching([(pattern, self._value(known, values))], values)
            return
        sides = self._value(left, values), self._value(right, values)
        low, high = [side.symbol.number if comparison.on_times else value_of(side) for side in sides]
        is_ordered = low is not None and high is not None and (low < high if relation == "<" else low <= high)
        if sides[0] is not sides[1] if relation == "<>" else is_ordered:
            yield values

    def matches(self, fact: Knows | Happens, message: Term, time: int, values: Binding) -> Iterator[Binding]:
        """Each extension of `values` under which `fact` speaks of `message` at `time`, modulo the equations."""
        pattern = fact.event if isinstance(fact, Happens) else fact.message
        return self._matching([(pattern, message), *([(fact.time, invented(time))] if fact.time else [])], values)

    def _matching(self, pairs: list[tuple[Term, Term]], values: Binding) -> Iterator[Binding]:
        if not pairs:
            yield values
            return
        xor, rules = self.theory.xor or (), self.theory.rules
        (pattern, message), *rest = sorted(pairs, key=lambda pair: (pair[0].symbol in rules, pair[0].symbol in xor))
        if pattern.symbol.kind is Kind.VARIABLE:
            if values.get(pattern, message) is message:
                yield from self._matching(rest, values | {pattern: message})
        elif xor and pattern.symbol == xor.plus:  # If one operand has a value, the other is `message` plus that value.
            known, other = sorted(pattern.arguments, key=lambda operand: not is_bound(operand, values))
            yield from self._matching([(other, sum_of(xor, [message, self._value(known, values)])), *rest], values)
        elif pattern.symbol in rules:  # An equation may rewrite it, so only its value can be compared.
            if self._value(pattern, values) is message:
                yield from self._matching(rest, values)
        elif pattern.symbol == message.symbol:
            for form in filter(None, dict.fromkeys([message, other_form(self.theory, message)])):
                parts = [self._value(part, {}) for part in form.arguments] if form is not message else form.arguments
                yield from self._matching([*zip(pattern.arguments, parts, strict=True), *rest], values)

    def _value(self, term: Term, values: Binding) -> Term:
        if not (value := is_bound(term, values) and evaluate(self.theory, term, dict(values))):
            raise OutOfReach(f"no event determines the value of {term}")
        return value


def is_bound(term: Term, values: Binding) -> bool:
    return all(part in values for part in subterms(term) if part.symbol.kind is Kind.VARIABLE)


def _urgency(formula: Formula, values: Binding) -> int:
    """Goals that give values to variables come first, and those that lack a value last."""
    if isinstance(formula, Compares):
        bound = [is_bound(formula.left, values), is_bound(formula.right, values)]
        return 1 if (any(bound) if formula.relation == "=" else all(bound)) else 3
    if isinstance(formula, Knows) and not (formula.time and formula.time not in values):
        return 2 if is_bound(formula.message, values) else 3
    return 0
