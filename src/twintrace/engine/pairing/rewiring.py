"""Moves each pair of threads to public channels of its own, and makes its silent steps visible.

| In the model                    | In its slot                                               |
| ------------------------------- | --------------------------------------------------------- |
| An action on a public constant  | The same action, on the slot's channel for that constant  |
| `out(t,m); P`, for any other t  | `out(d, seal(m,t)); P`                                    |
| `in(t,x); P`, for any other t   | `in(d,y); let x = unseal(y,t) in out(d,ack); P`           |
| `P + Q`                         | `in(e,y); (if y = pick0 then P | if y = pick1 then Q)`    |
"""

from collections.abc import Hashable
from dataclasses import replace
from itertools import count

from twintrace.engine.pairing.forks import Fork, Forks, Scope
from twintrace.engine.pairing.slots import Slot
from twintrace.model.clock import check_deadline
from twintrace.model.processes import NIL, Bind, Choice, Equal, Input, Let, New, Output, Parallel, Process, children
from twintrace.model.queries import Side
from twintrace.model.terms import Kind, Symbol, Term, handle, invented, substitute, subterms, variable
from twintrace.model.theory import Rule, Theory
from twintrace.model.traces import Action, Trace

# No identifier of a model holds a `~`.
_SEAL = Symbol("seal~", 2, Kind.CONSTRUCTOR)
_UNSEAL = Symbol("unseal~", 2, Kind.DESTRUCTOR)
_MESSAGE, _CHANNEL = variable("message~"), variable("channel~")
_UNSEALING = Rule(_UNSEAL(_SEAL(_MESSAGE, _CHANNEL), _CHANNEL), _MESSAGE)


class Wiring:
    """The symbols that one pairing adds. One instance rewires both sides, so a channel means the same in both."""

    def __init__(self, theory: Theory, forks: Forks) -> None:
        self._theory = theory
        self._forks = forks
        self._constants: dict[Hashable, Term] = {}
        self._originals: dict[Term, Term | None] = {}
        self._rules: dict[Symbol, tuple[Rule, ...]] = {}
        self._variables = count()
        self._done: dict[tuple[Process, Side, int], Process] = {}

    def theory(self) -> Theory:
        return Theory((*self._theory.symbols, *self._added()), {**self._theory.rules, **self._rules})

    def rewire(self, process: Process, side: Side, slot: Slot) -> Process:
        key = (process, side, id(slot))
        if key not in self._done:
            self._done[key] = self._rewire(process, side, slot) if self._forks.likeness.acts(process) else NIL
        return self._done[key]

    def restore(self, trace: Trace) -> Trace:
        """Whatever the original has no counterpart for becomes, in a recipe, a name that the attacker made up."""
        added = set(self._added())
        recipes = subterms(*[action.recipe for action in trace if action.recipe])
        replacements = {part: invented(1) for part in recipes if part.symbol in added}
        restored: list[Action] = []
        seen, kept = count(1), count(1)
        for action in trace:
            channel = self._originals.get(action.channel)
            if action.kind != "in":
                replacements[handle(next(seen))] = handle(next(kept)) if channel else invented(1)
            if channel:
                restored.append(Action(action.kind, channel, action.recipe and substitute(action.recipe, replacements)))
        return tuple(restored)

    def _rewire(self, process: Process, side: Side, slot: Slot) -> Process:
        match process:
            case Input() | Output():
                return self._action(process, self.rewire(process.then, side, slot), slot)
            case New():
                return New(process.variable, self.rewire(process.then, side, slot))
            case Let():
                then, otherwise = self.rewire(process.then, side, slot), self.rewire(process.otherwise, side, slot)
                return Let(process.pattern, process.term, then, otherwise, process.origin)
            case Parallel() | Choice() if (side, process) in slot.forks:
                return self._fork(process, side, slot)
            case _:  # At most one branch acts, so that `|` and `+` have the same traces.
                return Parallel(tuple([self.rewire(branch, side, slot) for branch in children(process)]))

    def _action(self, action: Input | Output, then: Process, slot: Slot) -> Process:
        check_deadline()
        original = self._forks.likeness.public_channel(action.channel)
        channel = self._channel(slot, original.symbol.name if original else "~sealed", original)
        if original:
            return replace(action, channel=channel, then=then)
        self._rules[_UNSEAL] = (_UNSEALING,)
        if isinstance(action, Output):
            return Output(channel, _SEAL(action.message, action.channel), then, action.origin)
        sealed = variable("sealed~", next(self._variables))
        then = Output(channel, self._constant("ack", "ack"), then, action.origin)
        then = Let(Bind(action.variable), _UNSEAL(sealed, action.channel), then, NIL, action.origin)
        return Input(channel, sealed, then, action.origin)

    def _fork(self, fork: Fork, side: Side, slot: Slot) -> Process:
        indices, positions = slot.forks[side, fork], count()
        picked = variable("picked~", next(self._variables))

        def place(thread: Process, _: Scope) -> Process:
            index = indices.get(next(positions))
            if index is None:
                return NIL
            thread = self.rewire(thread, side, slot.inner[index])
            if isinstance(fork, Choice):
                return Let(Equal(self._constant(index, "pick")), picked, thread, NIL, fork.origin)
            return thread

        threads = self._forks.map_threads(fork, place)
        if isinstance(fork, Choice):
            return Input(self._channel(slot, "~choice", None), picked, threads, fork.origin)
        return threads

    def _channel(self, slot: Slot, name: str, original: Term | None) -> Term:
        channel = self._constant((id(slot), name, original), name)
        self._originals[channel] = original
        return channel

    def _constant(self, key: Hashable, name: str) -> Term:
        if key not in self._constants:
            self._constants[key] = Symbol(f"{name}~{len(self._constants)}", 0, Kind.NAME)()
        return self._constants[key]

    def _added(self) -> list[Symbol]:
        return [constant.symbol for constant in self._constants.values()] + ([_SEAL, _UNSEAL] if self._rules else [])
