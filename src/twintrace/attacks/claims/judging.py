"""Looks for a violation of a claim in one run, with the kernel's reading of a property and replay's deduction."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, permutations
from typing import NamedTuple

from twintrace.algebra.commutation import parts_in_any_form
from twintrace.algebra.matching import match
from twintrace.algebra.rewriting import evaluate
from twintrace.attacks.claims.following import Followed, placeholders
from twintrace.concrete.attacker.recipes import last_invented, leaves
from twintrace.concrete.semantics.machine import Machine
from twintrace.kernel.attacks import OutOfReach
from twintrace.kernel.attacks.claims import Binding, History, Instance, Used, is_bound
from twintrace.model.properties import EVENTS, Compares, Happens, Knows, Premise, atoms
from twintrace.model.terms import Kind, Term, invented, substitute, variable
from twintrace.model.traces import recipes_of


class Violated(NamedTuple):
    """A run, and as few `instances` of the premises as cannot all have witnesses. Times are those of `History`.

    `computed` has, for each `Knows` of each instance, its time, message and recipe. If each instance has a witness
    when taken alone, `shared` has the times of the injective witnesses that they compete for. Otherwise `missing` has
    the events of the conclusion that have not happened.
    """

    followed: Followed
    instances: tuple[Instance, ...]
    computed: tuple[tuple[int, Term, Term], ...]
    shared: tuple[int, ...]
    missing: tuple[Term, ...]

    @property
    def events(self) -> list[int]:
        """The times of the events of the instances."""
        facts = [pair for premise, times, _ in self.instances for pair in zip(premise, times, strict=True)]
        return sorted({time for fact, time in facts if isinstance(fact, Happens)})


class Judge:
    """Judges one run. `doubt` says why, if finding no violation does not prove that there is none."""

    def __init__(self, machine: Machine, followed: Followed) -> None:
        assert machine.problem.query.claim
        self.doubt: str | None = None
        self._claim, self._theory, self._followed = machine.problem.query.claim, machine.problem.theory, followed
        self._frames, phases, events = [machine.frame_of(())] * 2, [0, 0], {}
        for step in followed.run.steps():
            if step.actors and step.actors[0].channel is EVENTS:
                events[len(phases)] = step.message
            self._frames += [self._frames[-1].extended(step.message) if step.is_heard else self._frames[-1]] * 2
            phases += [step.phase] * 2
        self._history = History(self._theory, events, phases, self._knows)
        self._invented = last_invented(*recipes_of(followed.trace))

    def violation(self) -> Violated | None:
        """The earliest violation. The steps after it may break a restriction: see `obeys_restrictions`."""
        conclusion, history = self._claim.conclusion, self._history
        found = [each for premise in self._claim.premises for each in self._instances(premise)]
        competing = []
        for instance in sorted(found, key=lambda instance: max(instance.times)):
            try:
                ways = self._witnesses(instance)
            except OutOfReach as doubt:
                self.doubt = str(doubt)
                continue
            if not ways:
                return self._violated([instance])
            competing += [instance] if all(ways) else []
        for length in range(2, len(competing) + 1):
            if history.violates(conclusion, fewest := competing[:length]):
                for instance in competing[:length]:
                    if history.violates(conclusion, others := [each for each in fewest if each is not instance]):
                        fewest = others
                return self._violated(fewest)
        return None

    def obeys_restrictions(self) -> bool:
        try:
            return all(map(self._history.satisfies, self._claim.restrictions))
        except OutOfReach as doubt:
            self.doubt = str(doubt)
            return False

    def equalizing_recipes(self) -> Iterator[dict[Term, Term]]:
        """Recipes for the attacker's names that make a `<>` of the claim fail, or an `=` of a restriction hold."""
        tests = [
            (test, instance)
            for claim, relation in [(self._claim, "<>"), *[(each, "=") for each in self._claim.restrictions]]
            for test in atoms(claim.conclusion)
            if isinstance(test, Compares) and test.relation == relation and not test.on_times
            for premise in claim.premises
            for instance in self._instances(premise)
        ]
        for test, instance in tests:
            sides = [substitute(side, instance.values) for side in (test.left, test.right)]
            for one, other in permutations(sides):
                unknowns = {name: variable("any~", name.symbol.number) for name in leaves(Kind.INVENTED, one)}
                values = match(substitute(one, unknowns), other, {}) if one is not other else None
                if values:
                    recipes = {name: self._frames[-1].deduce(values[unknown]) for name, unknown in unknowns.items()}
                    yield {name: recipe for name, recipe in recipes.items() if recipe and not placeholders(recipe)}

    def _witnesses(self, instance: Instance) -> set[Used]:
        return self._history.witnesses(self._claim.conclusion, instance)

    def _violated(self, instances: list[Instance]) -> Violated:
        computed = []
        for premise, times, values in instances:
            for fact, time in zip(premise, times, strict=True):
                if isinstance(fact, Knows):
                    message = evaluate(self._theory, fact.message, dict(values))
                    recipe = message and self._frames[time].deduce(message)
                    assert message and recipe
                    names = {part: self._new_name() for part in placeholders(recipe)}
                    computed.append((time, message, substitute(recipe, names)))
        shared = {time for instance in instances for used in self._witnesses(instance) for _, time in used}
        missing = () if shared else tuple(dict.fromkeys(self._missing(instances[0])))
        return Violated(self._followed, tuple(instances), tuple(computed), tuple(sorted(shared)), missing)

    def _missing(self, instance: Instance) -> Iterator[Term]:
        for fact in atoms(self._claim.conclusion):
            with suppress(OutOfReach):
                if isinstance(fact, Happens) and not self._history.witnesses(Happens(fact.event), instance):
                    yield substitute(fact.event, instance.values)

    def _knows(self, message: Term, time: int) -> bool:
        if self._frames[time].deduce(message):
            return True
        if doubt := self._frames[time].doubt_about(message):
            raise OutOfReach(doubt)
        return False

    def _instances(self, premise: Premise) -> list[Instance]:
        """The ways in which `premise` holds. A `Knows` without an `@` is taken at its earliest time."""
        partial: list[tuple[dict[int, int], Binding]] = [({}, {})]
        try:
            for index, fact in sorted(enumerate(premise), key=lambda pair: isinstance(pair[1], Knows)):
                partial = [
                    (times | {index: time}, longer)
                    for times, values in partial
                    for time, longer in self._holding(fact, values)
                ]
        except OutOfReach as doubt:
            self.doubt = str(doubt)
            return []
        return [Instance(premise, tuple(map(times.__getitem__, sorted(times))), values) for times, values in partial]

    def _holding(self, fact: Knows | Happens, values: Binding) -> Iterator[tuple[int, Binding]]:
        history = self._history
        if isinstance(fact, Happens):
            for time, event in history.events.items():
                yield from ((time, longer) for longer in history.matches(fact, event, time, values))
            return
        times = [time for time, phase in enumerate(history.phases) if phase <= fact.phase]
        for guess in self._guesses(fact.message, values):
            message = evaluate(self._theory, fact.message, dict(guess))
            if message and self._frames[times[-1]].deduce(message):
                first = bisect_left(times, True, key=lambda time: self._frames[time].deduce(message) is not None)
                for time in times[first:] if fact.time else [first]:
                    yield from ((time, longer) for longer in history.matches(fact, message, time, guess))
            elif message:
                self.doubt = self.doubt or self._frames[times[-1]].doubt_about(message)

    def _guesses(self, pattern: Term, values: Binding) -> Iterator[Binding]:
        """Values for the variables of a message that the attacker is to know.

        Each part of the message is one that occurs in the frame, or one that the attacker builds or makes up.
        """
        if is_bound(pattern, values):
            yield values
            return
        if pattern.symbol not in self._theory.rules:
            fits_any = pattern.symbol.kind is Kind.VARIABLE or self._theory.may_rewrite(pattern.symbol)
            made_up = [self._new_name()] if fits_any else []
            for part in chain(made_up, parts_in_any_form(self._theory, *self._frames[-1].messages)):
                if message := evaluate(self._theory, part, {}):
                    yield from self._matches(pattern, message, values)
        if pattern.arguments and not pattern.symbol.private:
            guesses = [values]
            for argument in pattern.arguments:
                guesses = [longer for guess in guesses for longer in self._guesses(argument, guess)]
            yield from guesses

    def _matches(self, pattern: Term, message: Term, values: Binding) -> Iterator[Binding]:
        """The ways in which `pattern` matches `message`, as far as the kernel can list them."""
        try:
            yield from self._history.matches(Happens(pattern), message, 0, values)
        except OutOfReach as doubt:
            self.doubt = str(doubt)

    def _new_name(self) -> Term:
        self._invented += 1
        return invented(self._invented)
