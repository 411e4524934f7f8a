"""Talks on demand. Where no private channel can become known, a talk can wait until an action needs it."""

from collections.abc import Hashable, Iterator
from operator import itemgetter

from twintrace.concrete.semantics import Machine, Run, only
from twintrace.concrete.threads import Ready, ready_threads
from twintrace.model.determinacy import is_public_constant
from twintrace.model.processes import Input, Output, Process, children
from twintrace.model.queries import Side
from twintrace.model.terms import Kind, Term
from twintrace.model.traces import Action, Trace

Path = tuple[Run, ...]
"""A run, and then what each of some steps makes of it."""

_Offer = tuple[Term | None, bool]
"""A channel, or None for any, and whether the action sends."""


class Demand:
    """For a problem in the private semantics that has no `session_obstacle`."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._offers: dict[Process, frozenset[_Offer]] = {}

    def paths(self, run: Run, action: Action) -> Iterator[Path]:
        """Each way for `run` to do `action`, after just the talks that lead to it."""
        channel = run.frame.evaluate(action.channel)
        if channel is not None:
            yield from ((run, after) for after in self._machine.perform(run, action))
            for path, actor in self._after_talks((run,), ready_threads(run.threads), (channel, not action.recipe), ()):
                yield from ((*path, after) for after in self._machine.perform(path[-1], action, only(actor)))

    def furthest(self, side: Side, trace: Trace) -> Run:
        """One run of the longest prefix of `trace` that `side` can do, found depth first."""
        best = (0, self._machine.initial(side))
        stack: list[Iterator[Path]] = [iter([best[1:]])]  # the ways to do each action so far that are yet to be tried
        met: set[Hashable] = set()
        while stack and best[0] < len(trace):
            done, path = len(stack) - 1, next(stack[-1], None)
            if path is None:
                stack.pop()
            elif (key := (done, self._machine.key(path[-1]))) not in met:
                met.add(key)
                best = max(best, (done, path[-1]), key=itemgetter(0))
                stack += [self.paths(path[-1], action) for action in trace[done : done + 1]]
        return best[1]

    def _offering(
        self, path: Path, threads: list[Ready], offer: tuple[Term, bool], held: tuple[Ready, ...]
    ) -> Iterator[tuple[Path, Ready]]:
        """Each way for one of `threads`, or a thread that it starts, to make `offer`. The `held` threads stay still."""
        for thread in self._machine.kinds(path[-1], [thread for thread in threads if thread.offers(*offer)]):
            yield path, thread
        yield from self._after_talks(path, threads, offer, held)

    def _after_talks(
        self, path: Path, threads: list[Ready], offer: tuple[Term, bool], held: tuple[Ready, ...]
    ) -> Iterator[tuple[Path, Ready]]:
        run = path[-1]
        for thread in self._machine.kinds(run, [thread for thread in threads if self._may_lead_to(thread, offer)]):
            free = [other for other in ready_threads(run.threads) if other is not thread and other not in held]
            for longer, partner in self._offering(path, free, (thread.channel, not thread.message), (*held, thread)):
                sender, receiver = (thread, partner) if thread.message else (partner, thread)
                for after in self._machine.talks(longer[-1], only(sender), only(receiver)):
                    started = [own for own in ready_threads(after.threads) if own.parent is thread]
                    yield from self._offering((*longer, after), started, offer, held)

    def _may_lead_to(self, thread: Ready, offer: tuple[Term, bool]) -> bool:
        if is_public_constant(self._machine.problem.theory, thread.channel):
            return False
        return not self._silently_reached(thread.process.then).isdisjoint([offer, (None, offer[1])])

    def _silently_reached(self, process: Process) -> frozenset[_Offer]:
        """All that `process` may offer before its first visible action."""
        if process not in self._offers:
            own: frozenset[_Offer] = frozenset()
            below = children(process)
            if isinstance(process, Input | Output):
                channel = process.channel
                own |= {(None if channel.symbol.kind is Kind.VARIABLE else channel, isinstance(process, Output))}
                below = () if is_public_constant(self._machine.problem.theory, channel) else below
            self._offers[process] = own.union(*map(self._silently_reached, below))
        return self._offers[process]
