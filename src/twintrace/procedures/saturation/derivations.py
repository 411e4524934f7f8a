"""Turns a derivation of `bad` into a trace of the query that was saturated, if it stands for a run.

Each clause of a thread says which actions lead to it, in which copies, and what its inputs receive. Each clause of the
attacker is a step of a recipe. The clauses forget that an input runs once in a copy, so a derivation may ask one input
for two messages. Then it is no run, and a mark on that input rules it out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from twintrace.algebra.horn.messages import Algebra, Substitution
from twintrace.algebra.horn.unification import unifiers
from twintrace.clock import tick
from twintrace.kernel.forms import Copier
from twintrace.kernel.signature import projections
from twintrace.model.horn import Action, Fact, Message, Translation, Use
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.paired_traces import PairedStep, PairedTrace
from twintrace.model.terms import Kind, Symbol, Term, handle, invented, projection
from twintrace.model.theory import Theory
from twintrace.procedures.saturation.attempts import Reading

_Pair = tuple[Message, Message]


@dataclass(eq=False)
class _Event:
    """An action in the copies that `copies` identifies. `messages` has what it receives or sends, in each use of it."""

    action: Action
    copies: tuple[Message, ...]
    after: "_Event | None"
    messages: list[_Pair]


def read(theory: Theory, translation: Translation, derivations: Sequence[Sequence[Use]], place: str = "") -> Reading:
    """What `derivations` say together. If there are two, they take the action at `place` in one and the same copy."""
    allow_deep_recursion()
    algebra = Algebra(translation.commutations)
    apart = [_copied(Copier(algebra, {}), uses) for uses in derivations]
    uses = [use for each in apart for use in each]
    if place:
        events = [_Derivation(algebra, translation, each).events for each in apart]
        copies = [next((one.copies for one in each if one.action.place == place), None) for each in events]
        if copies[0] and copies[1]:
            uses = _copied(Substitution(algebra, next(unifiers(algebra, copies[0], copies[1]), {})), uses)
    derivation = _Derivation(algebra, translation, uses)
    inputs = [event for event in derivation.events if event.action.kind == "input"]
    reused = frozenset([event.action.origin for event in inputs if len(set(event.messages)) > 1])
    pairs = [(event.messages[0], later) for event in inputs for later in event.messages[1:]]
    sides = [[message for pair in pairs for message in pair[side]] for side in (0, 1)]
    trace = None
    if (bindings := next(unifiers(derivation.algebra, *sides), None)) is not None:
        trace = _Schedule(theory, translation, derivation, Substitution(derivation.algebra, bindings)).trace()
    last = derivation.telling or next(reversed(derivation.events), None)
    return Reading(trace, reused, last.action.origin if last else None)


def _copied(copier: Copier | Substitution, uses: Sequence[Use]) -> list[Use]:
    return [Use(at, tuple(map(copier.fact, facts)), result and copier.fact(result)) for at, facts, result in uses]


class _Derivation:
    """The `events` of the threads, each after those of its own thread, and the symbols that the attacker `applies`."""

    def __init__(self, algebra: Algebra, translation: Translation, uses: Sequence[Use]) -> None:
        self.algebra = algebra
        self.applies: list[tuple[Symbol, list[_Pair], _Pair]] = []
        self.telling: _Event | None = None  # The action that one side alone offers.
        self._events: dict[tuple[object, ...], _Event] = {}
        for position, facts, result in uses:
            source = translation.sources[position]
            if not isinstance(source, Symbol):
                self._follow(source, list(facts), result)
            elif result:
                self.applies.append((source, [fact[:2] for fact in facts], result[:2]))
        self.events = list(self._events.values())

    def _follow(self, path: Sequence[Action], received: list[Fact], sent: Fact | None) -> None:
        event, copies = None, tuple[Message, ...]()
        for position, action in enumerate(path):
            tick()
            is_last = position == len(path) - 1
            fact = sent if is_last else None if action.kind == "output" else received.pop(0)
            if action.kind == "copy":
                copies += (fact[0] if fact else self.algebra.variable(),)
            key = action.kind, action.channel, action.phase, position, copies
            event = self._events.setdefault(key, _Event(action, copies, event, []))
            event.messages += [fact[:2]] if fact else []
        if sent is None:
            self.telling = event


class _Schedule:
    """Orders the events of a derivation so that the attacker has a recipe for each input when it comes."""

    def __init__(
        self, theory: Theory, translation: Translation, derivation: _Derivation, unifier: Substitution
    ) -> None:
        self._derivation = derivation
        self._unifier = unifier
        self._symbols = translation.symbols
        self._tuples = translation.tuples
        self._projections = projections(theory)
        self._recipes: dict[_Pair, Term] = {}
        self._names: dict[Message, Term] = {}
        self._outputs = 0

    def trace(self) -> PairedTrace | None:
        steps: list[PairedStep] = []
        done: set[_Event | None] = {None}
        telling = self._derivation.telling
        pending = [event for event in self._derivation.events if event is not telling]
        while pending:
            phase = min(event.action.phase for event in pending)
            for event in pending:
                if event.action.phase == phase and event.after in done and (step := self._step(event)):
                    steps.append(step)
                    done.add(event)
            if not self._deduce() and done.isdisjoint(pending):
                return None
            pending = [event for event in pending if event not in done]
        last = telling and self._step(telling)
        return (*steps, last) if last else tuple(steps)

    def _step(self, event: _Event) -> PairedStep | None:
        tick()
        kind, channel, phase = event.action[:3]
        copies, messages = self._unifier.all(event.copies), [self._resolved(pair) for pair in event.messages]
        if kind == "copy":
            return PairedStep("copy", channel, copies, None, phase)
        if kind == "input":
            recipe = self._recipe(messages[0]) if messages else self._name(self._derivation.algebra.variable())
            return PairedStep("in", channel, copies, recipe, phase) if recipe else None
        self._outputs += 1
        for pair in messages:
            self._learn(pair, handle(self._outputs))
        return PairedStep("out", channel, copies, None, phase)

    def _resolved(self, pair: _Pair) -> _Pair:
        return self._unifier.of(pair[0]), self._unifier.of(pair[1])

    def _deduce(self) -> bool:
        """Applies each symbol of the derivation whose arguments the attacker has. Says whether that gave anything."""
        known = len(self._recipes)
        for symbol, arguments, result in self._derivation.applies:
            if self._resolved(result) not in self._recipes:
                recipes = [recipe for pair in arguments if (recipe := self._recipe(self._resolved(pair)))]
                if len(recipes) == len(arguments):
                    self._learn(self._resolved(result), symbol(*recipes))
        return len(self._recipes) > known

    def _learn(self, pair: _Pair, recipe: Term) -> None:
        left, right = pair
        if self._recipes.setdefault(pair, recipe) is recipe and left.functor == right.functor in self._tuples:
            symbol = self._symbols[left.functor]
            for position, part in enumerate(zip(left.arguments, right.arguments, strict=True)):
                is_tuple = symbol.kind is Kind.TUPLE
                taking = projection(position + 1, symbol.arity) if is_tuple else self._projections[symbol][position]
                self._learn(part, taking(recipe))

    def _recipe(self, pair: _Pair) -> Term | None:
        """A recipe for the two messages. A variable is free for the attacker to choose, and becomes a name."""
        tick()
        left, right = pair
        if not (left.functor or right.functor):
            return self._name(left)
        symbol = self._symbols.get(left.functor)
        if pair not in self._recipes and left.functor == right.functor and symbol:
            recipes = []
            for part in zip(left.arguments, right.arguments, strict=True):
                if (recipe := self._recipe(part)) is None:
                    return None
                recipes.append(recipe)
            self._recipes[pair] = symbol(*recipes)
        return self._recipes.get(pair)

    def _name(self, variable: Message) -> Term:
        return self._names.setdefault(variable, invented(len(self._names) + 1))
