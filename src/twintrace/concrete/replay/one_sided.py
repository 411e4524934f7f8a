"""Replay from one side: pick one run of the trace, the *lead*, and look for a run of the other side that matches it.

A matching run is a *follower*. A real lead without any follower is an attack.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import partial
from heapq import heappop, heappush
from itertools import chain
from typing import NamedTuple

from twintrace.analysis.sessions import session_obstacle
from twintrace.concrete.attacker.recipes import last_invented
from twintrace.concrete.replay.causes import Causes
from twintrace.concrete.replay.extensions import Extension, forwarded, offered
from twintrace.concrete.replay.followers import Followers
from twintrace.concrete.replay.guesses import Guesses
from twintrace.concrete.replay.hints import hint_for, hinted, hinted_key, real_run_for
from twintrace.concrete.replay.late_steps import LateSteps
from twintrace.concrete.replay.outputs import never_imitates
from twintrace.concrete.replay.postponing import PostponingSteps
from twintrace.concrete.replay.promise import earlier_actions
from twintrace.concrete.replay.rivals import Confirmed, LostFollower, build_attack
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.threads import Fits, Ready, ready_threads
from twintrace.model.hints import Hint
from twintrace.model.queries import SIDES, Side, opposite
from twintrace.model.traces import Action, Trace, recipes_of

# `try_candidate` tries two groups of variants of a run, and may spend this many steps on each group.
_VARIANT_WORK = 10_000
# The search for a follower first gets this many steps. One that is guided by the lead then gets as many per action.
_QUICK_WORK = 100


class Lead(NamedTuple):
    """A `run` of `trace` on `side`, for which a follower is sought.

    It has `length` steps, silent ones included. `before` is the same lead one step earlier.
    """

    side: Side
    run: Run
    trace: Trace
    length: int
    followers: Followers
    before: Lead | None

    @property
    def is_in_skipped_phase(self) -> bool:
        """Whether the run has moved on to a phase that its trace has not announced. An attack cannot end there."""
        return self.run.phase > max([0, *[action.phase for action in self.trace if action.phase]])


class OneSidedReplay:
    """Looks for attacks by trying leads. Each `try_` method returns an attack if one of its leads has no follower.

    Followers take their silent steps late, as in `late_steps.py`, in three cases: if `on_demand` is set, if the steps
    are too many to list, or if private channels stay private, so that the time of a step makes no difference. Every
    real run has a late run with the same frame, so a lead without a late follower has no real one.

    With a `!` and no phases, runs also postpone actions, as in `postponing.py`, unless `may_postpone` is false.
    """

    def __init__(self, machine: Machine, on_demand: bool = False, may_postpone: bool = True) -> None:
        problem = machine.problem
        self._machine = machine
        self._by_session = problem.query.by_session
        self._starts: dict[Side, Lead] = {}
        self._late_steps = LateSteps(machine)
        self._communications_can_wait = self._by_session or (
            problem.semantics == "private" and not session_obstacle(problem)
        )
        cannot_list = problem.query.is_unbounded or machine.has_too_many_silent_steps
        self._on_demand = not self._by_session and (on_demand or self._communications_can_wait or cannot_list)
        postpones = may_postpone and problem.query.is_unbounded and not (problem.query.has_phases or self._by_session)
        self._postponing = {side: PostponingSteps(machine, side) for side in SIDES if postpones}
        # Without a `!`, the followers can always be listed, and that gives every rival.
        is_endless = problem.query.is_unbounded and not self._by_session
        self._guesses = {side: Guesses(machine, side) for side in SIDES if is_endless}
        self._is_real: dict[Followers, bool] = {}

    def describes_a_run(self, trace: Trace, hint: Hint) -> bool:
        return any(self._leads(trace, hint))

    def try_hint(self, trace: Trace, hint: Hint) -> Confirmed | None:
        """Try the runs that `hint` describes."""
        is_in_doubt = False
        for lead in self._leads(trace, hint):
            if found := self._by_right_guess(lead) or self._attack(lead):
                return found
            is_in_doubt = is_in_doubt or bool(self._postponing and not self._has_real_follower(lead))
        # Without postponing, replay knows better which rows are there, and lets fewer runs take an `else` wrongly.
        return OneSidedReplay(self._machine, may_postpone=False).try_hint(trace, hint) if is_in_doubt else None

    def is_matched(self, trace: Trace, hint: Hint) -> bool | None:
        """Whether the first run that `hint` describes has a real follower. None if that stays open."""
        lead = next(self._leads(trace, hint), None)
        if lead is None or not self._follower(lead):
            return False if lead and self._machine.is_real(lead.run) else None
        return True if self._has_real_follower(lead) and not self._machine.doubt else None

    def try_last_output(self, trace: Trace, hint: Hint) -> Confirmed | None:
        """Try the first run that `hint` describes, if it ends in an output that the other side `never_imitates`.

        No follower can match that output, so the followers need not be listed. The attack's rivals are made from a
        single follower of the steps before it.
        """
        machine, lead = self._machine, next(self._leads(trace, hint), None)
        if not (lead and lead.before and lead.run.last and lead.run.last.is_heard and machine.is_exact):
            return None
        other = machine.problem.query.process(opposite(lead.side))
        if not never_imitates(machine.problem.theory, other, lead.run.last.message):
            return None
        follower = self._follower(lead.before)
        if follower is None:
            return self._attack(lead)
        follower = self._in_order(opposite(lead.side), follower)
        lost_followers = [
            LostFollower("frame", run, lead.run) for run in self.answers(follower, lead.run, lead.trace[-1])
        ]
        lost_followers = lost_followers or [LostFollower("stuck", follower, lead.run)]
        real = [self.with_real_run(lead.side, lead.trace, lost) for lost in lost_followers]
        return build_attack(machine, lead.side, lead.run, lead.trace, real)

    def try_candidate(self, trace: Trace, hint: Hint) -> Confirmed | None:
        """For a trace query, try the first run that `hint` describes, and then two groups of variants of that run.

        The variants of the first group finish one thread before starting the next, which leaves the other side the
        fewest threads to answer with. Those of the second group make a follower the lead, or give the same steps to
        other copies of the roles. Each group gets bounded work. Each lead is first extended by more actions: see
        `extensions.py`.
        """
        first = next(self._leads(trace, hint))
        if found := self._attack(self._continued(first)):
            return found
        follower = self._follower(first)
        # The lead has no follower, but is no sure attack: one of its internal communications may be impossible.
        if follower is None:
            return None
        follower_as_lead = hint_for(opposite(hint.side), follower)
        steps = [(None,) if step.is_heard else step.origins() for step in first.run.steps()]
        copies = Hint(hint.side, tuple(steps))
        for leads in (self._reordered(first), chain(self._leads(trace, follower_as_lead), self._leads(trace, copies))):
            with suppress(OutOfWorkError), self._machine.allowing(_VARIANT_WORK):
                if found := next(filter(None, map(self._attack, map(self._continued, leads))), None):
                    return found
        return None

    def _reordered(self, first: Lead) -> Iterator[Lead]:
        """The leads that extend `first` by each heuristic, with their actions in `Causes.standard_order`."""
        for extension in (offered, forwarded):
            lead = self._continued(first, extension)
            causes = Causes(lead.trace, lead.run)
            order = causes.standard_order()
            yield from self._leads(causes.trace_of(order), Hint(lead.side, causes.places_of(order, keep_unused=False)))

    def try_every_run(self, trace: Trace) -> Confirmed | None:
        """For a query by session, try every run of every prefix of `trace`.

        The search is depth first, but tries last the runs with unneeded internal communications, or with inputs that
        end a thread.
        """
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

    def _has_real_follower(self, lead: Lead) -> bool:
        """False if the follower of `lead` may have taken the `else` of a `get` when that was no longer possible."""
        if self._machine.tables_with_else and lead.followers not in self._is_real:
            side, late = opposite(lead.side), self._follower(lead)
            run = late and self._in_order(side, late)
            if run and self._late_steps.may_be_unreal(run):
                self._is_real[lead.followers] = bool(real_run_for(self._machine, side, lead.trace, run))
            else:
                self._is_real[lead.followers] = True
        return self._is_real.get(lead.followers, True)

    def _start(self, side: Side) -> Lead:
        """The lead of `side` that has taken no step. It is kept, so that all leads share one tree of followers."""
        if side not in self._starts:
            run, other = self._machine.initial(side), self._machine.initial(opposite(side))
            self._starts[side] = Lead(side, run, (), 0, Followers.first(self._machine, run, [other]), None)
        return self._starts[side]

    def _leads(self, trace: Trace, hint: Hint) -> Iterator[Lead]:
        """The leads that take exactly the steps that `hint` names. The trace of each is a prefix of `trace`."""
        stack = [self._start(hint.side)] if hint.side in self._machine.problem.query.attacking_sides else []
        met: set[Hashable] = set()
        while stack:
            lead = stack.pop()
            if lead.length == len(hint.steps):
                yield lead
                continue
            next_action = next(iter(trace[len(lead.trace) :]), None)
            for run, action in hinted(self._machine, lead.run, next_action, hint.steps[lead.length]):
                after = self._then(lead, run, action)
                key = (after.followers, after.length, hinted_key(self._machine, run))
                if key not in met:
                    met.add(key)
                    stack.append(after)

    def _then(self, lead: Lead, run: Run, action: Action | None) -> Lead:
        """`lead` after one more step, which gives `run`.

        `action` is None for a silent step. The followers have to match a silent step only in a query by session.
        """
        followers = lead.followers.after(run, action) if action or self._by_session else lead.followers
        return Lead(lead.side, run, (*lead.trace, action) if action else lead.trace, lead.length + 1, followers, lead)

    def _successors(self, lead: Lead, goal: Trace) -> Iterator[tuple[Lead, Trace]]:
        """By session, each lead that continues `lead` along the trace `goal`, with the trace that it is to follow.

        An internal communication that no action needs can be moved to the end of its phase without changing the
        followers. So it is tried only just before a change of phase, or at the end of a run. In the latter case the
        trace to follow is cut to the actions already done. In all other cases it is still `goal`.
        """
        machine = self._machine
        for action in goal[len(lead.trace) :][:1]:
            if action.phase:
                yield self._then(lead, next(machine.perform(lead.run, action)), action), goal
                for run, _ in hinted(machine, lead.run, action, (None, None)):
                    yield self._then(lead, run, None), goal
                return
            for _, *silent, last in self._late_steps.paths(lead.run, action):
                after = lead
                for run in silent:
                    after = self._then(after, run, None)
                yield self._then(after, last, action), goal
        for run in machine.internal_communications(lead.run):
            yield self._then(lead, run, None), lead.trace

    def _continued(self, lead: Lead, extension: Callable[[Machine, Run, Trace], Extension] = offered) -> Lead:
        """`lead` with the further actions of `extension`.

        `lead` is returned unchanged if the time of an internal communication may matter, as when a channel may leak.
        """
        for run, action in extension(self._machine, lead.run, lead.trace) if self._communications_can_wait else ():
            lead = self._then(lead, run, action)
        return lead

    def _by_right_guess(self, lead: Lead) -> Confirmed | None:
        return self._guesses[lead.side].attack(lead.run, lead.trace) if self._guesses else None

    def _attack(self, lead: Lead) -> Confirmed | None:
        """If `lead` has no follower, the attack that its shortest prefix without a follower gives."""
        if self._follower(lead):
            return None
        shortest = lead
        while lead.before and not self._follower(lead.before):
            lead = lead.before
            shortest = shortest if lead.is_in_skipped_phase else lead
        if not self._machine.is_real(shortest.run):
            return None
        lost_followers = [
            self.with_real_run(
                lead.side, shortest.trace, lost._replace(run=self._in_order(opposite(lead.side), lost.run))
            )
            for lost in shortest.followers.lost_followers(last_invented(*recipes_of(shortest.trace)))
        ]
        return build_attack(self._machine, shortest.side, shortest.run, shortest.trace, lost_followers)

    def with_real_run(self, side: Side, trace: Trace, lost: LostFollower) -> LostFollower:
        """`lost`, with a real run in place of its late run, if one is found.

        The report then shows the silent steps when they really happen. `side` is the side of the lead.
        """
        if not self._on_demand or (self._communications_can_wait and not lost.run.phase):
            return lost
        run = real_run_for(self._machine, opposite(side), trace, lost.run)
        return lost._replace(run=run or lost.run)

    def _follower(self, lead: Lead) -> Run | None:
        """One follower of `lead`, or None if there is none.

        The search tries first the runs that are like the lead that first reached each node. If it takes long, that
        may be a poor guide for `lead`. So a short search that follows `lead` itself comes in between.
        """
        steps = self._postponing.get(opposite(lead.side))
        if steps is None:
            return lead.followers.follower(self.answers)
        answers = partial(_postponing_answers, steps)
        with suppress(OutOfWorkError), self._machine.allowing(_QUICK_WORK):
            return lead.followers.follower(answers)
        prefixes = [lead]
        while prefixes[-1].before:
            prefixes.append(prefixes[-1].before)
        # A silent step of the lead has no node of its own.
        own = lead.followers.unshared(
            [each.run for each in reversed(prefixes) if not each.before or each.followers is not each.before.followers]
        )
        with suppress(OutOfWorkError), self._machine.allowing(_QUICK_WORK * len(lead.trace)):
            if own.follower(answers):
                lead.followers.adopt(own)
        return lead.followers.follower(answers)

    def _in_order(self, side: Side, run: Run) -> Run:
        return self._postponing[side].in_order(run) if self._postponing else run

    def answers(self, follower: Run, lead: Run, action: Action | None) -> list[Run]:
        """The runs by which `follower` can answer the last step of `lead`.

        Those that act at the same position in the model come first, since they are the likeliest to keep up.
        """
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


def _postponing_answers(steps: PostponingSteps, follower: Run, lead: Run, action: Action | None) -> list[Run]:
    """Like `OneSidedReplay.answers`. First come the runs whose thread did the same earlier actions as the lead's."""
    assert action and lead.last
    runs = [path[-1] for path in steps.paths(follower, action)]
    if len(runs) > 1:
        origins, earlier = lead.last.origins(), earlier_actions(lead)
        runs.sort(
            key=lambda run: (earlier_actions(run) != earlier, run.steps()[-1].origins() != origins, -len(run.threads))
        )
    return runs


def _in_pool_of(actor: Ready) -> Fits:
    return lambda thread: thread.pool == actor.pool


def _history(run: Run) -> Hashable:
    """A key for the steps of `run`. Two runs with the same key and the same frame have the same followers.

    It has the signs of the visible steps in their order, and the signs of all steps in sorted order.
    """
    steps = run.steps()
    return tuple([step.sign for step in steps if step.visible]), tuple(sorted([step.sign for step in steps]))


def _ends_its_thread(run: Run) -> bool:
    """Whether the last step is an input after which its thread stops. An attack seldom needs such an input."""
    if not (run.last and run.last.actors):
        return False
    actor, *partner = run.last.actors
    return not (actor.message or partner or any(thread.parent is actor for thread in ready_threads(run.threads)))
