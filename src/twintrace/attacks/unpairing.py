"""Undoes the rewiring of `kernel/rewiring.py` in a run of one side of a paired query.

Only the actions that the attacker would see in the user's query remain. Their recipes are deduced anew from the
messages, so no recipe needs `seal~` or `unseal~` any longer.
"""

from collections.abc import Iterator

from twintrace.attacks.imitation import Move
from twintrace.attacks.paired_runs import Done, PairedRun, purpose_of_slot
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.attacker.recipes import last_invented
from twintrace.concrete.semantics.threads import Ready
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.queries import Problem, Side
from twintrace.model.terms import Kind, Term, invented, substitute, subterms
from twintrace.model.traces import Action


def unpaired_moves(problem: Problem, paired: Problem, side: Side, trace: PairedTrace) -> list[Move]:
    """The visible steps of the run of `problem` that corresponds to running `trace` on `side` of `paired`."""
    run = PairedRun(paired, side, trace)
    run.follow()
    run.finish()
    return list(_Unpairing(problem, run.done).moves())


class _Unpairing:
    def __init__(self, problem: Problem, done: list[Done]) -> None:
        self._done = done
        self._frame = Frame.empty(problem.theory)
        self._declared = frozenset(problem.theory.symbols)
        self._constants = {symbol.name: symbol() for symbol in self._declared if not (symbol.arity or symbol.private)}
        self._invented = last_invented(*[step.message for step in done])
        self._names: dict[Term, Term] = {}

    def moves(self) -> Iterator[Move]:
        """A sealed output becomes visible once the attacker knows its channel, unless a thread has taken it before."""
        unheard: dict[Term, Ready] = {}
        for thread, message, goes_on, _ in self._done:
            purpose = purpose_of_slot(thread.channel)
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
