"""Runs a trace of a paired query on one side, and undoes the rewiring of `kernel/rewiring.py` in that run.

Only the actions that the attacker would see in the user's query remain. Their recipes are deduced anew from the
messages, so no recipe needs `seal~` or `unseal~` any longer.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from twintrace.algebra.rewriting import Values, evaluate
from twintrace.attacks.imitation import Move
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.attacker.recipes import last_invented
from twintrace.concrete.semantics.thread_builder import ThreadBuilder
from twintrace.concrete.semantics.threads import Ready, Replicated, Thread, descends
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.processes import Replicate
from twintrace.model.queries import Problem, Side
from twintrace.model.terms import Kind, Term, handle, invented, substitute, subterms
from twintrace.model.theory import Theory
from twintrace.model.traces import Action


class _Done(NamedTuple):
    """A step of a paired process: `thread` has sent or received `message`. `goes_on` is false if it then stopped."""

    thread: Ready
    message: Term
    goes_on: bool


class _PairedRun(ThreadBuilder):
    """The run of one side of a paired query. The channel and the copies of a step determine its thread."""

    def __init__(self, paired: Problem, side: Side) -> None:
        super().__init__(paired.theory)
        self.done: list[_Done] = []
        self._threads: dict[tuple[Hashable, ...], list[Thread]] = {(): list(self.start(paired.query.process(side))[0])}

    def _innermost(self, process: Replicate) -> Replicate:
        return process  # Each `!` has its own channel, so none can be skipped.

    def follow(self, trace: PairedTrace) -> None:
        """Take each step of `trace` that this side can take, and then the outputs that the last thread offers."""
        frame: Values = {}
        outputs, started = 0, set()
        last: tuple[Hashable, ...] = ()
        for kind, channel, copies, recipe, _ in trace:
            outputs += kind == "out"
            if kind == "copy" and (channel, copies) not in started:
                started.add((channel, copies))
                self._start_copy(channel, copies)
            elif kind != "copy" and (thread := self._thread(copies, channel, kind == "out")):
                message = thread.message or (recipe and _value(self._theory, recipe, frame))
                if message:
                    self._take(copies, thread, message)
                    frame |= {handle(outputs): message} if thread.message else {}
                    last = copies
        for telling in self.done[-1:]:
            while sender := next((each for each in self._senders(last) if descends(each, telling.thread)), None):
                assert sender.message
                self._take(last, sender, sender.message)

    def _start_copy(self, channel: Term, copies: tuple[Hashable, ...]) -> None:
        for thread in self._threads.get(copies[:-1], []):
            if isinstance(thread, Replicated) and thread.process.channel is channel:
                self._threads.setdefault(copies, []).extend(thread.another())
                return

    def _thread(self, copies: tuple[Hashable, ...], channel: Term, sending: bool) -> Ready | None:
        threads = self._threads.get(copies, [])
        return next((each for each in threads if isinstance(each, Ready) and each.offers(channel, sending)), None)

    def _senders(self, copies: tuple[Hashable, ...]) -> list[Ready]:
        return [thread for thread in self._threads[copies] if isinstance(thread, Ready) and thread.message]

    def _take(self, copies: tuple[Hashable, ...], thread: Ready, message: Term) -> None:
        started, _ = self.resume(thread, None if thread.message else message)
        self._threads[copies].remove(thread)
        self._threads[copies] += started
        self.done.append(_Done(thread, message, bool(started)))


def _value(theory: Theory, recipe: Term, frame: Values) -> Term | None:
    """The message that `recipe` gives. None if it fails, or uses an output that this side has not made."""
    is_known = all(part in frame for part in subterms(recipe) if part.symbol.kind is Kind.HANDLE)
    return evaluate(theory, recipe, frame.copy()) if is_known else None


def unpaired_moves(problem: Problem, paired: Problem, side: Side, trace: PairedTrace) -> list[Move]:
    """The visible steps of the run of `problem` that corresponds to running `trace` on `side` of `paired`."""
    run = _PairedRun(paired, side)
    run.follow(trace)
    return list(_Unpairing(problem, run.done).moves())


class _Unpairing:
    def __init__(self, problem: Problem, done: list[_Done]) -> None:
        self._done = done
        self._frame = Frame.empty(problem.theory)
        self._declared = frozenset(problem.theory.symbols)
        self._constants = {symbol.name: symbol() for symbol in self._declared if not (symbol.arity or symbol.private)}
        self._invented = last_invented(*[step.message for step in done])
        self._names: dict[Term, Term] = {}

    def moves(self) -> Iterator[Move]:
        """A sealed output becomes visible once the attacker knows its channel, unless a thread has taken it before."""
        unheard: dict[Term, Ready] = {}
        for thread, message, goes_on in self._done:
            # The channel of a slot is named `purpose~number`. The purpose is a constant, or else starts with `~`.
            purpose = thread.channel.symbol.name.rpartition("~")[0]
            if purpose in self._constants:
                yield from self._move(thread, self._constants[purpose], message)
            elif purpose == "~sealed" and message.arguments and thread.message:
                unheard[message] = thread
            elif purpose == "~sealed" and message.arguments and goes_on:
                unheard.pop(message, None)
                yield from self._move(thread, message.arguments[1], message.arguments[0])
            while sealed := next((each for each in unheard if self._recipe(each.arguments[1])), None):
                yield from self._move(unheard.pop(sealed), sealed.arguments[1], sealed.arguments[0])

    def _move(self, thread: Ready, channel: Term, message: Term) -> Iterator[Move]:
        """The action in which `thread` sends or receives `message` on `channel`, if the attacker can take part."""
        known = self._recipe(channel)
        if known and thread.message:
            self._frame = self._frame.extended(self._plain(message))
            yield Move(Action("out", known), thread)
        elif known and (recipe := self._recipe(message)):
            yield Move(Action("in", known, recipe), thread)

    def _recipe(self, message: Term) -> Term | None:
        recipe = self._frame.deduce(self._plain(message))
        return recipe and self._plain(recipe)

    def _plain(self, term: Term) -> Term:
        """`term` with a name of the attacker for each part that only the rewiring has, and for each placeholder."""
        for part in subterms(term, skip=self._names):
            symbol = part.symbol
            is_added = (
                "~" in symbol.name and symbol.kind in (Kind.NAME, Kind.CONSTRUCTOR) and symbol not in self._declared
            )
            if is_added or (symbol.kind is Kind.INVENTED and symbol.number < 1):
                self._names[part] = invented(self._invented + len(self._names) + 1)
        return substitute(term, self._names)
