"""Replay from one side: pick a *lead* run of the trace, and look for a run of the other side that follows it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from heapq import heappop, heappush
from itertools import chain
from typing import NamedTuple

from twintrace.analysis.sessions import session_obstacle
from twintrace.concrete.replay.causes import Causes
from twintrace.concrete.replay.extensions import Extension, forwarded, offered
from twintrace.concrete.replay.followers import Followers
from twintrace.concrete.replay.hints import hint_for, hinted, hinted_key, real_run_for
from twintrace.concrete.replay.late_steps import LateSteps, UnsettledError
from twintrace.concrete.replay.outputs import never_imitates
from twintrace.concrete.replay.rivals import Confirmed, LostFollower, build_attack
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.threads import Fits, Ready, ready_threads
from twintrace.model.hints import Hint
from twintrace.model.queries import Side, opposite
from twintrace.model.traces import Action, Trace

_OTHER_COPIES = 10_000  # runs made for the leads that are like a false candidate


class _Lead(NamedTuple):
    """A run of `trace` on `side`, which is `length` steps long, and was `before` one step earlier."""

    side: Side
    run: Run
    trace: Trace
    length: int
    stage: Followers
    before: _Lead | None

    @property
    def is_passing(self) -> bool:
        """Whether it is in a phase that its next action skips."""
        return self.run.phase > max([0, *[action.phase for action in self.trace if action.phase]])


class OneSidedReplay:
    """Each method gives an attack, with its run, if one of the leads that it tries has no follower.

    Followers take their silent steps `on_demand` if asked to, if they are too many to list, or if that is exact.
    """

    def __init__(self, machine: Machine, on_demand: bool = False) -> None:
        problem = machine.problem
        self._machine = machine
        self._by_session = problem.query.by_session
        self._starts: dict[Side, _Lead] = {}
        self._late_steps = LateSteps(machine)
        self._communications_can_wait = self._by_session or (
            problem.semantics == "private" and not session_obstacle(problem)
        )
        cannot_list = problem.query.is_unbounded or machine.has_too_many_silent_steps
        self._on_demand = not self._by_session and (on_demand or self._communications_can_wait or cannot_list)

    def describes_a_run(self, trace: Trace, hint: Hint) -> bool:
        return any(self._leads(trace, hint))

    def try_hint(self, trace: Trace, hint: Hint) -> Confirmed | None:
        """Tries the runs that `hint` describes."""
        return next(filter(None, map(self._attack, self._leads(trace, hint))), None)

    def try_last_output(self, trace: Trace, hint: Hint) -> Confirmed | None:
        """Tries the first run of `hint`, if it ends in an output that the other side `never_imitates`.

        No follower survives that output, so they need not be listed. The rivals come from the first one alone.
        """
        machine, lead = self._machine, next(self._leads(trace, hint), None)
        if not (lead and lead.before and lead.run.last and lead.run.last.is_heard and machine.is_exact):
            return None
        other = machine.problem.query.process(opposite(lead.side))
        if not never_imitates(machine.problem.theory, other, lead.run.last.message):
            return None
        follower = lead.before.stage.follower(self.answers)
        if follower is None:
            return self._attack(lead)
        lost_followers = [
            LostFollower("frame", run, lead.run) for run in self.answers(follower, lead.run, lead.trace[-1])
        ]
        lost_followers = lost_followers or [LostFollower("stuck", follower, lead.run)]
        timely = [self.with_real_run(lead.side, lead.trace, lost) for lost in lost_followers]
        return build_attack(machine, lead.side, lead.run, lead.trace, timely)

    def try_candidate(self, trace: Trace, hint: Hint) -> Confirmed | None:
        """On traces: tries the first run of `hint`; then, for a while, another order, a follower, and other copies.

        That order finishes one thread before it starts the next, which leaves the other side the fewest to choose from.
        Each run goes on by a extension, which may show on traces what only the skeletons of its threads showed.
        """
        first = next(self._leads(trace, hint))
        if found := self._attack(self._continued(first)):
            return found
        follower = first.stage.follower(self.answers)
        if follower is None:  # one of its talks may be impossible
            return None
        turned = hint_for(opposite(hint.side), follower)
        steps = [(None,) if step.is_heard else step.origins() for step in first.run.steps()]
        copies = Hint(hint.side, tuple(steps))
        for leads in (self._reordered(first), chain(self._leads(trace, turned), self._leads(trace, copies))):
            with suppress(OutOfWorkError), self._machine.allowing(_OTHER_COPIES):
                if found := next(filter(None, map(self._attack, map(self._continued, leads))), None):
                    return found
        return None

    def _reordered(self, first: _Lead) -> Iterator[_Lead]:
        for extension in (offered, forwarded):
            lead = self._continued(first, extension)
            causes = Causes(lead.trace, lead.run)
            order = causes.standard_order()
            yield from self._leads(causes.trace_of(order), Hint(lead.side, causes.places_of(order, keep_unused=False)))

    def try_every_run(self, trace: Trace) -> Confirmed | None:
        """By session: tries each run of each prefix. Depth first, but the fewer odd steps a run has, the sooner."""
        queue = [
            (0, order, self._start(side), trace)
            for order, side in enumerate(self._machine.problem.query.attacking_sides)
        ]
        met: set[Hashable] = set()
        while queue:
            penalty, _, lead, goal = heappop(queue)
            successors = list(self._successors(lead, goal))
            if not successors and (found := self._attack(lead)):
                return found
            for after, its_goal in reversed(successors):
                key = (after.side, len(its_goal), _history(after.run), self._machine.key(after.run))
                if key not in met:
                    met.add(key)
                    is_unlikely = len(its_goal) < len(goal) or _ends_its_thread(after.run)
                    heappush(queue, (penalty + is_unlikely, -len(met), after, its_goal))
        return None

    def try_every_late_run(self, trace: Trace) -> Confirmed | None:
        """On traces, on demand: tries each run of each prefix, the shortest first. Raises UnsettledError."""
        leads = [self._start(side) for side in self._machine.problem.query.attacking_sides]
        doubts: list[UnsettledError] = []
        for action in trace:
            longer: dict[Hashable, _Lead] = {}
            for lead in leads:
                with _noting(doubts):
                    for *_, run in self._late_steps.paths(lead.run, action):
                        after = self._then(lead, run, action)
                        if longer.setdefault((lead.side, self._machine.key(run)), after) is after:
                            with _noting(doubts):
                                if found := self._late_attack(after):
                                    return found
            leads = list(longer.values())
        if doubts:
            raise doubts[0]
        return None

    def _late_attack(self, lead: _Lead) -> Confirmed | None:
        """Either answer rests on a run that must be real: the lead, or its follower."""
        follower = lead.stage.follower(self.answers)
        if follower is None:
            if found := self.try_hint(lead.trace, hint_for(lead.side, lead.run)):
                return found
            if self._machine.doubt:
                return None
        elif not self._machine.tables_with_else or real_run_for(
            self._machine, opposite(lead.side), lead.trace, follower
        ):
            return None
        raise UnsettledError("it depends on whether a `get` can take its `else` before some row is inserted")

    def _start(self, side: Side) -> _Lead:
        """All the leads of a side share their stages, as far as they look the same."""
        if side not in self._starts:
            run, other = self._machine.initial(side), self._machine.initial(opposite(side))
            self._starts[side] = _Lead(side, run, (), 0, Followers.first(self._machine, run, [other]), None)
        return self._starts[side]

    def _leads(self, trace: Trace, hint: Hint) -> Iterator[_Lead]:
        stack = [self._start(hint.side)] if hint.side in self._machine.problem.query.attacking_sides else []
        met: set[Hashable] = set()
        while stack:
            lead = stack.pop()
            if lead.length == len(hint.steps):
                yield lead
                continue
            due = next(iter(trace[len(lead.trace) :]), None)
            for run, action in hinted(self._machine, lead.run, due, hint.steps[lead.length]):
                after = self._then(lead, run, action)
                key = (after.stage, after.length, hinted_key(self._machine, run))
                if key not in met:
                    met.add(key)
                    stack.append(after)

    def _then(self, lead: _Lead, run: Run, action: Action | None) -> _Lead:
        stage = lead.stage.after(run, action) if action or self._by_session else lead.stage
        return _Lead(lead.side, run, (*lead.trace, action) if action else lead.trace, lead.length + 1, stage, lead)

    def _successors(self, lead: _Lead, goal: Trace) -> Iterator[tuple[_Lead, Trace]]:
        """Talks that no action needs can come last in their phase, with the same followers.

        So such a talk cuts the `goal` short, unless a phase starts next.
        """
        machine = self._machine
        for action in goal[len(lead.trace) :][:1]:
            if action.phase:
                yield self._then(lead, next(machine.perform(lead.run, action)), action), goal
                for run, _ in hinted(machine, lead.run, action, (None, None)):
                    yield self._then(lead, run, None), goal
                return
            for _, *talks, last in self._late_steps.paths(lead.run, action):
                after = lead
                for run in talks:
                    after = self._then(after, run, None)
                yield self._then(after, last, action), goal
        for run in machine.internal_communications(lead.run):
            yield self._then(lead, run, None), lead.trace

    def _continued(self, lead: _Lead, extension: Callable[[Machine, Run, Trace], Extension] = offered) -> _Lead:
        for run, action in extension(self._machine, lead.run, lead.trace) if self._communications_can_wait else ():
            lead = self._then(lead, run, action)
        return lead

    def _attack(self, lead: _Lead) -> Confirmed | None:
        if lead.stage.follower(self.answers):
            return None
        shortest = lead
        while lead.before and not lead.before.stage.follower(self.answers):
            lead = lead.before
            shortest = shortest if lead.is_passing else lead
        if not self._machine.is_real(shortest.run):
            return None
        lost_followers = [
            self.with_real_run(shortest.side, shortest.trace, each) for each in shortest.stage.lost_followers()
        ]
        return build_attack(self._machine, shortest.side, shortest.run, shortest.trace, lost_followers)

    def with_real_run(self, side: Side, trace: Trace, lost: LostFollower) -> LostFollower:
        """A follower of `side` as it is shown, with its silent steps when they really happen."""
        if not self._on_demand or (self._communications_can_wait and not lost.run.phase):
            return lost
        run = real_run_for(self._machine, opposite(side), trace, lost.run)
        return lost._replace(run=run or lost.run)

    def answers(self, follower: Run, lead: Run, action: Action | None) -> list[Run]:
        """How `follower` can answer the last step of `lead`. Those at the same line, likeliest to keep up, first."""
        machine = self._machine
        assert lead.last
        partners = [_in_pool_of(actor) for actor in lead.last.actors]
        if action is None:
            runs = list(
                machine.internal_communications(follower.in_phase(lead.phase) if lead.phase else follower, *partners)
            )
        elif self._by_session:
            runs = list(machine.perform(follower, action, *partners))
        elif self._on_demand:
            runs = [path[-1] for path in self._late_steps.paths(follower, action)]
        else:
            waiting = machine.awaiting(machine.closed([follower]), action)
            runs = [after for run in waiting for after in machine.perform(run, action)]
        origins = lead.last.origins()
        return sorted(runs, key=lambda run: run.last is None or run.last.origins() != origins)


@contextmanager
def _noting(doubts: list[UnsettledError]) -> Iterator[None]:
    try:
        yield
    except UnsettledError as doubt:
        doubts.append(doubt)


def _in_pool_of(actor: Ready) -> Fits:
    return lambda thread: thread.pool == actor.pool


def _history(run: Run) -> Hashable:
    """The signs of a run, without the times of its talks. With the frame, they settle its followers."""
    steps = run.steps()
    return tuple([step.sign for step in steps if step.visible]), tuple(sorted([step.sign for step in steps]))


def _ends_its_thread(run: Run) -> bool:
    """Whether the last step is an input that leaves no thread, which an attack seldom needs."""
    if not (run.last and run.last.actors):
        return False
    actor, *partner = run.last.actors
    return not (actor.message or partner or any(thread.parent is actor for thread in ready_threads(run.threads)))
