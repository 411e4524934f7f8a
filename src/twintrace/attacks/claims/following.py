"""Makes a real run of a query with a claim, by following the steps of a run of a like process.

That process may be the query's own, its paired form, or a bounded instance. In the result, an event is a silent step,
so it has no action in the trace, and no handle.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from twintrace.algebra.rewriting import evaluate
from twintrace.concrete.attacker.recipes import last_invented, leaves
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.threads import CopyNumber, Ready, ready_threads
from twintrace.model.processes import Get, Insert, Process, nodes, used_by
from twintrace.model.properties import EVENTS, is_event
from twintrace.model.terms import Kind, Term, handle, invented, substitute, subterms
from twintrace.model.traces import NO_MESSAGE, Action, Trace, phase_action


class Cue(NamedTuple):
    """A step to follow, which `thread` has taken.

    An input receives the output of its `sender` if it has one, and else `received`: a recipe, or a message to deduce.
    A `get` takes the row of its `sender`, or else its `else`. Recipes refer to an output by its `handle`.
    If the cue has a `twin`, one step is to stand for both.
    """

    thread: Ready
    received: Term | None = None
    sender: Ready | None = None
    handle: Term | None = None
    twin: "Cue | None" = None


class Followed(NamedTuple):
    """A real `run` of `trace`."""

    trace: Trace
    run: Run


def cues_of(trace: Trace, run: Run) -> list[Cue]:
    """The cues for `run`, whose visible steps perform `trace`."""
    cues, actions, heard = [], iter(trace), 0
    for step in run.steps():
        recipe, heard = next(actions).recipe if step.visible else None, heard + step.is_heard
        if step.actors:
            cues.append(Cue(step.actors[0], recipe, step.source, handle(heard) if step.is_heard else None))
            cues += [Cue(receiver, None, step.actors[0]) for receiver in step.actors[1:]]
    return cues


class Follower:
    """Takes the first cue that is possible, again and again. A cue that never becomes possible is left out.

    An output goes to the attacker if it knows the channel, and otherwise waits for its receiver. `starved` is a cue
    that was left out because another input had taken the output of its sender.
    """

    def __init__(self, machine: Machine, cues: Sequence[Cue]) -> None:
        self._machine = machine
        self._pending = list(cues)
        self._twins = {cue.thread: cue.twin for cue in cues if cue.twin}
        self._cued = {cue.thread for cue in (*cues, *self._twins.values())}
        self._received = {cue.sender for cue in cues}
        self._trace: Trace = ()
        self._run = machine.initial("left")
        self._threads: dict[Ready, Ready] = {}  # The thread that has taken the step of each thread of the cues.
        self._terms: dict[Term, Term] = {}  # What stands for each handle and fresh name of the cues.
        self._invented = last_invented(*[cue.received for cue in cues if cue.received])
        self._declared = frozenset(machine.problem.theory.symbols)

    def followed(self) -> Followed:
        # The `else` of a `get` comes as early as it can, since an `insert` may prevent it.
        self._pending.sort(key=lambda cue: not (isinstance(cue.thread.process, Get) and cue.sender is None))
        while any(map(self._follow, self._pending)) or self._unblock() or self._next_phase():
            self._pending = [cue for cue in self._pending if cue.thread not in self._threads]
        return Followed(self._trace, self._run)

    @property
    def starved(self) -> Cue | None:
        inputs = [cue for cue in self._pending if not cue.thread.is_at_table]
        return next((cue for cue in inputs if cue.sender in self._threads and self._counterpart(cue.thread)), None)

    def _follow(self, cue: Cue) -> bool:
        if cue.thread.phase != self._run.phase or not (thread := self._counterpart(cue.thread)):
            return False
        if thread.channel is EVENTS or isinstance(thread.process, Insert):
            assert thread.message
            self._terms |= {cue.handle: self._new_name()} if cue.handle else {}
            return self._step({cue.thread: thread}, thread.message)
        if isinstance(thread.process, Get):
            rows = self._machine.fitting_rows(self._run, thread)
            row = next((row for row in rows if cue.sender and row.source is self._threads.get(cue.sender)), None)
            if row is None and (rows or cue.sender):
                return False
            return self._step(
                {cue.thread: thread}, row.message if row else NO_MESSAGE, source=row.source if row else None
            )
        return self._send(cue, thread) if thread.message else self._receive(cue, thread)

    def _send(self, cue: Cue, thread: Ready) -> bool:
        assert thread.message
        is_unheard = cue.thread in self._received and not cue.handle
        if (is_unheard and self._is_hidden(thread)) or not (channel := self._recipe(thread.channel)):
            return False
        self._terms |= {cue.handle: handle(len(self._run.frame.messages) + 1)} if cue.handle else {}
        return self._step({cue.thread: thread}, thread.message, Action("out", channel))

    def _receive(self, cue: Cue, thread: Ready) -> bool:
        if cue.sender and cue.sender not in self._threads:
            # The two threads are chosen in turn, so that they agree on the names that they share.
            before = self._run, self._terms.copy()
            self._commit(cue.thread, thread)
            sender = self._counterpart(cue.sender)
            if sender and sender.message and sender.channel is thread.channel and self._is_hidden(sender):
                return self._step({cue.sender: sender, cue.thread: thread}, sender.message)
            self._run, self._terms = before
            return False
        if cue.sender:
            message = self._threads[cue.sender].message
            recipe = message and self._recipe(message)
        else:
            recipe = cue.received and self._translated(cue.received)
        channel, message = self._recipe(thread.channel), recipe and self._run.frame.evaluate(recipe)
        if not (channel and message):
            return False
        return self._step({cue.thread: thread}, message, Action("in", channel, recipe))

    def _unblock(self) -> bool:
        """Let an output that no cue receives go to the attacker, or else to any thread that listens on its channel."""
        for cue in self._pending:
            sender = self._counterpart(cue.thread) if cue.thread.message else None
            if sender and sender.message:
                if channel := self._recipe(sender.channel):
                    return self._step({cue.thread: sender}, sender.message, Action("out", channel))
                if any(self._parent(later.thread) is cue.thread for later in self._pending):
                    self._commit(cue.thread, sender)
                    for receiver in self._run.active_threads():
                        if receiver.offers(sender.channel, False) and self._is_hidden(sender):
                            return self._step({cue.thread: sender, receiver: receiver}, sender.message)
        return False

    def _next_phase(self) -> bool:
        last = max([cue.thread.phase for cue in self._pending], default=0)
        phase = next((phase for phase in self._machine.phases if self._run.phase < phase <= last), None)
        if phase is not None:
            self._trace += (phase_action(phase),)
            [self._run] = self._machine.perform(self._run, self._trace[-1])
        return phase is not None

    def _step(
        self, threads: dict[Ready, Ready], message: Term, action: Action | None = None, source: Ready | None = None
    ) -> bool:
        """Let the values of `threads` take the step of its keys. A step without an `action` is silent."""
        for model, thread in threads.items():
            self._commit(model, thread)
        self._threads |= threads
        self._run = self._machine.after(self._run, tuple(threads.values()), message, action is not None, source)
        self._trace += (action,) if action else ()
        for model, thread in threads.items():
            if twin := self._twins.get(model):
                self._threads[twin.thread] = thread
                self._terms |= {twin.handle: handle(len(self._run.frame.messages))} if twin.handle else {}
        return True

    def _commit(self, model: Ready, thread: Ready) -> None:
        """Commit the run to `thread`, and let its names stand for those of `model`."""
        self._terms = dict(_names(model, thread)) | self._terms
        self._run = self._run.committed_to(thread)

    def _is_hidden(self, sender: Ready) -> bool:
        frame = self._run.frame
        is_classic = self._machine.problem.semantics == "classic"
        return is_classic or not (frame.deduce(sender.channel) or frame.doubt_about(sender.channel))

    def _parent(self, model: Ready) -> Ready | None:
        parent = model.parent
        while parent and parent not in self._cued:
            parent = parent.parent
        return parent

    def _counterpart(self, model: Ready) -> Ready | None:
        """The waiting thread that is at the same step of the model, continues the right thread, and is most alike."""
        parent = self._parent(model)
        if parent and parent not in self._threads:
            return None
        own_parent = self._threads[parent] if parent else None
        found = [
            thread
            for thread in ready_threads(self._run.threads)
            if thread.parent is own_parent and thread.phase == self._run.phase
            if thread.process.origin == model.process.origin and (thread.message is None) == (model.message is None)
            if _event_of(thread) == _event_of(model)
        ]
        if len(found) < 2:
            return next(iter(found), None)
        taken, terms = set(self._terms.values()), self._terms
        below = _terms_below(model.process) if len({thread.process for thread in found}) > 1 else set()

        def likeness(thread: Ready) -> tuple[int, bool, int]:
            agreeing = [terms[old] is new if old in terms else new not in taken for old, new in _names(model, thread)]
            common = len(below & _terms_below(thread.process)) if below else 0
            return -agreeing.count(False), _route(thread) == _route(model), common

        return max(found, key=likeness)

    def _translated(self, term: Term) -> Term | None:
        """A recipe for what the recipe or message `term` of a cue stands for, if the attacker has one by now."""
        if not all(leaf in self._terms for kind in (Kind.HANDLE, Kind.FRESH) for leaf in leaves(kind, term)):
            return None
        own = substitute(term, self._terms | {part: self._stand_in(part) for part in self._added_parts(term)})
        if not any(part.symbol.private for part in subterms(own)):
            return own
        message = evaluate(self._machine.problem.theory, own, {})
        return message and self._recipe(message)

    def _added_parts(self, term: Term) -> Iterator[Term]:
        """The parts that the user's attacker cannot have: events, and what only the paired query declares."""
        for part in subterms(term):
            symbol = part.symbol
            is_added = "~" in symbol.name and symbol.kind in (Kind.NAME, Kind.CONSTRUCTOR)
            if is_event(symbol) or part is EVENTS or (is_added and symbol not in self._declared):
                yield part

    def _stand_in(self, part: Term) -> Term:
        if part not in self._terms:
            self._terms[part] = self._new_name()
        return self._terms[part]

    def _new_name(self) -> Term:
        self._invented += 1
        return invented(self._invented)

    def _recipe(self, message: Term) -> Term | None:
        recipe = self._run.frame.deduce(message)
        return recipe and substitute(recipe, {part: self._stand_in(part) for part in placeholders(recipe)})


def placeholders(recipe: Term) -> list[Term]:
    """The parts of a deduced recipe that stand for any message (see `Covers`)."""
    return [name for name in leaves(Kind.INVENTED, recipe) if name.symbol.number < 1]


def _event_of(thread: Ready) -> object:
    """The symbol of the event that `thread` is at, if any. An added event may have the origin of another step."""
    return thread.message.symbol if thread.message and is_event(thread.message.symbol) else None


def _route(thread: Ready) -> list[int]:
    """The place of `thread`, whichever copies it is in."""
    return [0 if isinstance(part, CopyNumber) else part for part in thread.place]


def _terms_below(process: Process) -> set[Term]:
    return set(subterms(*[term for node in nodes(process) for term in used_by(node)]))


def _names(model: Ready, thread: Ready) -> Iterable[tuple[Term, Term]]:
    """For each variable that holds a fresh name in `model`, that name and the one that it holds in `thread`."""
    for variable, old in model.values.items():
        if old and old.symbol.kind is Kind.FRESH and variable.symbol.kind is Kind.VARIABLE:
            new = thread.values.get(variable)
            if new and new.symbol.kind is Kind.FRESH:
                yield old, new
