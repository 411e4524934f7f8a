"""Looks for the honest run that gets the most threads furthest.

A run is built greedily: every output is made at once, and then the most promising message is delivered. That can go
wrong where an input accepts anything, since the mistake shows only later, in another thread. So the run is improved by
changing one decision at a time, and finishing greedily from there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from twintrace.concrete.honest.attempts import Attempt, Attempts, Test
from twintrace.concrete.semantics.threads import CopyNumber, Ready, Threads, ready_threads, take
from twintrace.model.processes import Get, Input, Insert, Process
from twintrace.model.properties import is_event_step
from twintrace.model.terms import Symbol, Term, subterms

_Rank = tuple[int, ...]

# `Search._rank` gives one of these ranks to a step that receives no message from another thread. Higher is better.
_UNCHECKED = (True, True, True, False, True, True, 1)
_LAST_RESORT = (True, False)


class State:
    """An honest run so far.

    `steps` holds its attempts in order. An internal communication has two, the sender's first. `heard` holds the
    outputs that the attacker has received, and `rows` the `insert`s. `taken` is the set of all the steps, and `used`
    the set of those whose message has been received. Both are bit masks: see `Attempt`.
    """

    __slots__ = ("heard", "phase", "rows", "steps", "taken", "threads", "used")

    def __init__(self, threads: Threads) -> None:
        self.threads = threads
        self.phase = self.taken = self.used = 0
        self.steps: tuple[Attempt, ...] = ()
        self.heard: tuple[Attempt, ...] = ()
        self.rows: tuple[Attempt, ...] = ()

    def copy(self) -> State:
        state = State(self.threads)
        state.phase, state.taken, state.used = self.phase, self.taken, self.used
        state.steps, state.heard, state.rows = self.steps, self.heard, self.rows
        return state

    def add(self, step: Attempt) -> None:
        self.threads = _without(self.threads, step.thread) + step.started
        self.steps += (step,)
        self.taken |= step.bit
        self.used |= step.source.bit if step.source else 0


class HonestRun:
    """An honest run, with the decisions that led to its `state`.

    `behind` maps each thread that still waits at the end to its attempts at the messages on offer. `decisions` holds
    each state in which more than one step was possible, with those steps, the chosen one first.
    """

    def __init__(self, state: State, decisions: list[tuple[State, list[Attempt]]]) -> None:
        self.state = state
        self.decisions = decisions
        self.behind: dict[Ready, list[Attempt]] = {}

    def score(self) -> _Rank:
        done = [step for step in self.state.steps if step.accepted]
        nearest = [max([each.checks + len(each.tests) for each in tried], default=0) for tried in self.behind.values()]
        return len({step.origin for step in done}), len(done), sum([step.checks for step in done]), sum(nearest)

    def stops(self) -> list[Ready]:
        """The threads that still wait, and those that a test has stopped after their last step."""
        return [*self.behind, *[step.thread for step in self.state.steps if not step.accepted]]


class Search:
    """Searches the honest runs of one process, with `copies` copies of each `!`.

    `best` is the best run so far. Until the search `is_finished`, it is only the start of a run. Any method may raise
    `BudgetSpentError`.
    """

    def __init__(self, attempts: Attempts, process: Process, copies: int) -> None:
        self._attempts = attempts
        self._process = process
        self.copies = copies
        self._private: dict[Term, frozenset[Symbol]] = {}
        self._known: dict[tuple[Term, tuple[Attempt, ...]], bool] = {}
        self._ranks: dict[Attempt, tuple[_Rank, _Rank]] = {}
        self._visited: set[tuple[int, int]] = set()
        self.failed_at_start: list[tuple[Test, ...]] = []
        self.best = HonestRun(State(()), [])
        self.is_finished = self._has_begun = False

    def finish(self, is_wanted: Callable[[], object] = lambda: True) -> None:
        """Build the first run, or resume building it after an earlier call. Stop early once `is_wanted()` is false."""
        if not self._has_begun:
            self.best.state.threads, self.failed_at_start = self._attempts.begin(self._process)
            self._has_begun = True
        self.is_finished = self.is_finished or self._finished(self.best, is_wanted)

    def improvements(self) -> Iterator[HonestRun]:
        """Yield each other run that is tried, until no single change improves `best`."""
        choice = 1  # Try the second choice of every decision before any third.
        while points := [at for at, (_, options) in enumerate(self.best.decisions) if choice < len(options)]:
            best, score = self.best, self.best.score()
            for at in points:
                state, options = best.decisions[at]
                if not _competes(options[choice], options[0]):
                    continue
                reordered = [options[choice], *options[:choice], *options[choice + 1 :]]
                run = HonestRun(self._after(state, options[choice]), [*best.decisions[:at], (state, reordered)])
                if self._finished(run) and run.score() > score:
                    self.best, choice = run, 0
                yield run
                if self.best is not best:
                    break
            choice += 1

    def _finished(self, run: HonestRun, is_wanted: Callable[[], object] = lambda: True) -> bool:
        """Extend `run` greedily to its end, and say whether the end was reached.

        The method gives up if the run gets to a state that was visited before, or once `is_wanted()` is false.
        """
        while is_wanted():
            state = run.state
            waiting = self._after_outputs(state)
            if (state.taken, state.phase) in self._visited:
                return False
            offers = {thread: self._offers(state, thread, waiting) for thread in waiting}
            options = self._options(state, offers)
            run.state = self._after(state, options[0]) if options else state
            self._visited.add((state.taken, state.phase))
            if options:
                run.decisions += [(state, options)] if len(options) > 1 else []
                continue
            run.behind |= offers
            later = [thread.phase for thread in ready_threads(state.threads) if thread.phase > state.phase]
            if not later:
                return True
            state.phase = min(later)
        return False

    def _after_outputs(self, state: State) -> list[Ready]:
        """Take each output and `insert` that needs no decision. Returns the threads that can still act in the phase."""
        while True:
            waiting = [t for t in ready_threads(state.threads) if t.phase == state.phase and self._may_start(t)]
            self._attempts.budget.spend(2 + len(state.threads) // 2)
            senders = [t for t in waiting if t.message and not t.branches and self._acts_alone(state, t)]
            if not senders:
                return waiting
            for thread in senders:
                self._send(state, self._attempts.of(thread))

    def _may_start(self, thread: Ready) -> bool:
        return all(part <= self.copies for part in thread.place if isinstance(part, CopyNumber))

    def _acts_alone(self, state: State, thread: Ready) -> bool:
        return thread.is_at_table or self._is_public(state, thread.channel)

    def _send(self, state: State, step: Attempt) -> None:
        self._attempts.budget.spend(1 + len(state.threads) // 20 + len(state.steps) // 200)
        state.add(step)
        if step.thread.is_at_table:
            state.rows += (step,)
        elif not is_event_step(step.thread.process):
            state.heard += (step,)

    def _after(self, before: State, step: Attempt) -> State:
        state = before.copy()
        if step.thread.message:
            self._send(state, step)
            return state
        if step.source and not step.source.bit & state.taken:
            state.add(step.source)  # On a private channel, the sender moves only now.
        state.add(step)
        return state

    def _offers(self, state: State, thread: Ready, waiting: list[Ready]) -> list[Attempt]:
        """An attempt for each message or row that `thread` could receive now."""
        process, attempts = thread.process, self._attempts
        if thread.message:
            return []
        if isinstance(process, Get):
            inserts = [(row, row.thread.process) for row in state.rows]
            sources = [row for row, insert in inserts if isinstance(insert, Insert) and insert.table == process.table]
        elif self._is_public(state, thread.channel):
            sources = list(state.heard)
        else:
            senders = [other for other in waiting if other.offers(thread.channel, sending=True)]
            sources = [attempts.of(other) for other in senders if _can_meet(state.threads, other, thread)]
        attempts.budget.spend(1 + len(sources))
        return [attempts.of(thread, source) for source in sources]

    def _options(self, state: State, offers: dict[Ready, list[Attempt]]) -> list[Attempt]:
        """The steps that the run may take next, the most promising first.

        The attacker never delivers a message that the receiver would refuse. On a private channel the attacker has no
        say, so a refused message may be delivered there as a last resort, and the receiver goes on in its `else`. While
        there is no message to forward, the attacker may send an invented name, since some models start by letting it
        choose the secrets.
        """
        options: list[Attempt] = []
        for thread, tried in offers.items():
            if thread.message:
                options += [self._attempts.of(thread)] if self._acts_alone(state, thread) else []
            elif isinstance(thread.process, Get):
                fitting = [each for each in tried if each.fits]
                takes_else = not fitting and self._attempts.has_useful_else(thread.process)
                options += [self._attempts.of(thread)] if takes_else else fitting
            elif not state.heard and self._acts_alone(state, thread):
                options += [step for step in [self._attempts.of(thread)] if step.accepted]
            else:
                options += [e for e in tried if e.accepted or (e.started and not self._acts_alone(state, thread))]
        return sorted(options, key=lambda step: self._rank(state, step), reverse=True)

    def _rank(self, state: State, step: Attempt) -> _Rank:
        """How promising `step` is, as a sort key. Higher is better.

        The best step delivers an unused message of another role, and passes checks. Among those, a sender from the same
        session is preferred.
        """
        source = step.source
        if source is None:
            process = step.thread.process
            if isinstance(process, Input) or (isinstance(process, Get) and not self._attempts.goes_on_in_else(process)):
                return _LAST_RESORT
            return _UNCHECKED
        if step not in self._ranks:
            self._attempts.budget.spend(2)
            own, past = step.thread, step.before.past if step.before else 0
            is_direct = own.is_at_table or not source.bit & state.taken
            names = {value for value in own.values.values() if value and value.symbol.private}
            self._ranks[step] = (
                (step.accepted, is_direct or step.is_from_other_role()),
                (
                    is_direct or step.checks > 0,
                    not source.bit & past,
                    bool(step.started),
                    len(step.tests),
                    (source.past & past).bit_count(),
                    len(names.intersection(source.thread.values.values())),
                    own.channel is source.thread.channel,
                ),
            )
        first, last = self._ranks[step]
        return *first, not source.bit & state.used, *last

    def _is_public(self, state: State, channel: Term) -> bool:
        """Whether the attacker knows `channel` in `state`.

        Deduction is tried only if each private symbol of the channel occurs in an output or in the result of a rule.
        """
        secrets = self._secrets(channel)
        if not secrets:
            return True
        if (channel, state.heard) not in self._known:
            results = [rule.right for rules in self._attempts.theory.rules.values() for rule in rules]
            messages = [step.message for step in state.heard]
            self._attempts.budget.spend(1 + len(messages) // 4)
            is_exposed = not secrets.difference(*map(self._secrets, [*results, *messages]))
            self._known[channel, state.heard] = is_exposed and self._deduces(messages, channel)
        return self._known[channel, state.heard]

    def _secrets(self, term: Term) -> frozenset[Symbol]:
        if term not in self._private:
            parts = list(subterms(term))
            self._attempts.budget.spend(len(parts))
            self._private[term] = frozenset([part.symbol for part in parts if part.symbol.private])
        return self._private[term]

    def _deduces(self, messages: list[Term], channel: Term) -> bool:
        if channel in messages:
            return True
        from twintrace.concrete.attacker.frames import Frame

        frame = Frame.empty(self._attempts.theory)
        for message in messages:
            self._attempts.budget.spend(10 * len(list(subterms(message))))
            frame = frame.extended(message)
        return frame.deduce(channel) is not None


def _competes(option: Attempt, chosen: Attempt) -> bool:
    """Whether it is worth trying `option` in place of the step that was `chosen`.

    If `chosen` passed a check, it was probably right. Then `option` is tried only if the two steps compete for one
    thread or one message, or if `chosen` decides a `+`.
    """
    is_rival = option.thread is chosen.thread or option.source is chosen.source or bool(chosen.thread.branches)
    return is_rival or not chosen.checks


def _without(threads: Threads, actor: Ready) -> Threads:
    """The threads that are left when `actor` acts."""
    if actor in threads:
        place = threads.index(actor)
    else:
        place = next(at for at, thread in enumerate(threads) if actor in ready_threads((thread,)))
    return take(threads, place, lambda thread: thread is actor)[0][1]


def _can_meet(threads: Threads, sender: Ready, receiver: Ready) -> bool:
    """Whether `sender` and `receiver` can both act. They cannot if they are in different branches of one `+`."""
    return not (sender.branches and receiver.branches) or receiver in ready_threads(_without(threads, sender))
