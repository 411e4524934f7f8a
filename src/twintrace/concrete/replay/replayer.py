"""The entry point of replay, which chooses the method that suits the query: see `docs/internals/replay.md`."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

from twintrace.concrete.attacker.recipes import check_trace, renumbered
from twintrace.concrete.replay.classes import RunClass, find_attack, first_class, is_mirrored, next_classes, unmatched
from twintrace.concrete.replay.hints import described
from twintrace.concrete.replay.late_steps import MOST_WORK, LateSteps, UnsettledError
from twintrace.concrete.replay.one_sided import OneSidedReplay
from twintrace.concrete.replay.reach import Reach, furthest_runs
from twintrace.concrete.replay.rivals import Confirmed
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.sessions import machine_for
from twintrace.model.errors import IncompleteError
from twintrace.model.hints import Hint, hint_of
from twintrace.model.queries import Problem, Side
from twintrace.model.traces import Action, Attack, BySession, Talk, Trace

# These two limits count steps, as `Machine.work` does.
# A saved attack can be confirmed cheaply if the other side cannot imitate its last output. A full replay gives a better
# report, so one is then tried too, with this limit.
_QUICK_REPLAY_WORK = 10_000
# `completed` makes two tries to show that an attack by session also refutes the trace query, each with this limit.
_TRACE_QUERY_WORK = 1_500


class Replayer:
    """Replays traces on the two processes of one query.

    `verdict` answers for a trace as a user gave it. A caller that goes on to change the attack uses `confirm` or
    `confirm_hinted` instead, and `completed` at the end. Each method may raise TimeoutError inside `clock.limited_to`,
    and OutOfWorkError inside `machine.allowing`.
    """

    def __init__(self, problem: Problem) -> None:
        self.machine = machine_for(problem)
        self._problem = problem
        self._on_demand = False
        self._shared: OneSidedReplay | None = None

    def verdict(self, trace: Trace, saved: Hint | None = None) -> Attack | None:
        """The attack in a prefix of `trace`, or None if it is certain that no prefix is an attack.

        `saved` describes the run of a saved attack, and serves only to find that run sooner. The prefix is the shortest
        one if the query is a finite trace query whose silent steps are few enough to list.

        Raises InputError if a recipe uses what the attacker does not have, IncompleteError if a rewrite rule may hide
        an attack, and UnsettledError if the query has a `!` and replay cannot tell.
        """
        check_trace(self._problem, trace)
        if self._problem.query.by_session or self._problem.query.is_unbounded:
            found = self._in_trace(trace, saved)
        else:
            found = (saved and self._by_last_output(trace, saved)) or self._in_trace(trace, None)
        if not found and self.machine.doubt:
            raise IncompleteError(self.machine.doubt)
        return self.completed(found) if found else None

    def confirm(self, candidate: Trace | Attack, hint: Hint | None = None) -> Confirmed | None:
        """The attack that a finder's `candidate` gives, if replay confirms one. The candidate is not trusted.

        A trace must have passed `check_trace`, and every run of it is tried. But on a finite trace query, a `hint`
        says that the trace is an attack by session. Then only runs like the hinted one are tried, and the attack may
        be longer than the trace. With a `!`, a trace raises UnsettledError if replay cannot tell.

        An `Attack` is one that was found with fewer copies of the roles. Only runs like its own are tried.
        """
        if isinstance(candidate, Attack):
            return self._with_more_copies(candidate)
        return self._in_trace(candidate, hint)

    def confirm_hinted(self, trace: Trace, hint: Hint, by_last_output: bool = False) -> Confirmed | None:
        """The attack that one of the runs described by `hint` gives, if any does. No other run is tried.

        Successive calls reuse the runs of the other side that earlier calls have found.

        With `by_last_output`, a run counts only if no `out` of the other process can imitate its last message. Few runs
        pass that check, but it costs little however many runs the other side has.
        """
        shared = self._shared = self._shared or OneSidedReplay(self.machine, self._on_demand)
        return shared.try_last_output(trace, hint) if by_last_output else shared.try_hint(trace, hint)

    def forget_runs(self) -> None:
        """Forget the runs that `confirm_hinted` has found, so that they do not affect the next attack's rivals."""
        self._shared = None

    def completed(self, found: Confirmed) -> Attack:
        """The attack as it is reported. One by session gains its `by_session` field, and any other stays as it is.

        That field lists the internal communications, and says whether the attack also refutes the trace query. This
        method never raises TimeoutError: past the deadline, it leaves that question open.
        """
        (attack, run), problem = found, self._problem
        if not problem.query.by_session:
            return attack
        steps = run.steps()
        times = accumulate([int(step.visible) for step in steps])
        talks = tuple(
            [Talk(time, *step.origins()) for time, step in zip(times, steps, strict=True) if not step.visible]
        )
        with suppress(TimeoutError):
            on_traces = Replayer(replace(problem, query=problem.query.on_traces()))
            for hint in (Hint(attack.side, run.places()), None):
                with suppress(OutOfWorkError), on_traces.machine.allowing(_TRACE_QUERY_WORK):
                    if longer := on_traces.confirm(attack.trace, hint):
                        extension = longer.attack.trace[len(attack.trace) :]
                        return replace(attack, by_session=BySession(talks, True, extension))
                    if hint is None and not on_traces.machine.doubt:
                        return replace(attack, by_session=BySession(talks, False))
        return replace(attack, by_session=BySession(talks, None))

    def reach(self, side: Side, trace: Trace) -> Reach:
        """How much of `trace` one side can do, whatever the other side does."""
        return furthest_runs(self._plain_machine, side, trace)

    def run_like(self, attack: Attack) -> Run | None:
        """A real run that acts at the same lines of the model as `attack`, with the same frame, if there is one."""
        heard = [event.message for action, event in zip(attack.trace, attack.events, strict=False) if action.is_heard]
        return described(self.machine, attack.trace, hint_of(attack), heard)

    def is_answered(self, attack: Attack) -> bool | None:
        """Whether the other side matches the run of an `attack` that was found with fewer copies. None if unsure."""
        run = self.run_like(attack)
        hint = run and Hint(attack.side, run.places())
        return OneSidedReplay(self.machine).is_matched(attack.trace, hint) if hint else None

    def successors(self, run: Run, action: Action) -> list[Run]:
        """The late runs that continue `run` by `action`. They are for guessing a candidate, and need not be real."""
        return [path[-1] for path in self._late_steps.paths(run, action)]

    @cached_property
    def _late_steps(self) -> LateSteps:
        return LateSteps(self.machine)

    @cached_property
    def _plain_machine(self) -> Machine:
        """A machine that does not match threads by session. Running one side alone never needs that."""
        return Machine(self._problem)

    def _in_trace(self, trace: Trace, hint: Hint | None) -> Confirmed | None:
        machine = self.machine
        if self._problem.query.by_session:
            one_sided = OneSidedReplay(machine)
            return (one_sided.try_hint(trace, hint) if hint else None) or one_sided.try_every_run(trace)
        if self._problem.query.is_unbounded:
            return self._with_any_copies(trace, hint)
        if hint and (one_sided := OneSidedReplay(machine)).describes_a_run(trace, hint):
            return one_sided.try_candidate(trace, hint)
        if not machine.has_too_many_silent_steps:
            with machine.limiting_silent_steps():
                return self._by_classes(trace)
        return self._by_late_runs(trace)

    def _with_more_copies(self, candidate: Attack) -> Confirmed | None:
        """Try a run that is like that of `candidate`."""
        # With so many copies the silent steps are too many to list, so later calls of `confirm_hinted` use late runs
        # too.
        self._on_demand = True
        with suppress(OutOfWorkError), self.machine.allowing(MOST_WORK):
            if run := self.run_like(candidate):
                one_sided = OneSidedReplay(self.machine, on_demand=True)
                attempt = one_sided.try_hint if self._problem.query.is_unbounded else one_sided.try_candidate
                return attempt(renumbered(candidate.trace), Hint(candidate.side, run.places()))
        return None

    def _with_any_copies(self, trace: Trace, hint: Hint | None) -> Confirmed | None:
        from twintrace.concrete.replay.late_leads import LateLeads

        with suppress(OutOfWorkError), self.machine.allowing(MOST_WORK):
            if hint and (found := OneSidedReplay(self.machine).try_hint(trace, hint)):
                return found
        try:
            with self.machine.allowing(MOST_WORK):
                return LateLeads(self.machine, trace).attack()
        except UnsettledError:
            raise
        except OutOfWorkError:
            raise UnsettledError(f"the copies can share its actions in too many ways for {MOST_WORK:,} steps") from None

    def _by_last_output(self, trace: Trace, saved: Hint) -> Confirmed | None:
        """Confirm the `saved` run if it ends in a message that the other side cannot imitate.

        A full replay finds the shortest prefix and every rival, so its result is preferred if it comes quickly.
        """
        found = None
        with suppress(OutOfWorkError), self.machine.allowing(_QUICK_REPLAY_WORK):
            if found := OneSidedReplay(self.machine, on_demand=True).try_last_output(trace, saved):
                return self._in_trace(trace, None)
        return found

    def _by_late_runs(self, trace: Trace) -> Confirmed | None:
        """Replay a finite query whose silent steps are too many to list. Each is taken only when an action needs it.

        Both answers are sound, since every real run has a late run with the same frame (see `late_steps.py`). An attack
        has a real run that no late run matches. None means that every late run is matched by a real one. Where it
        stays open whether some late run is real, all the runs are listed after all.
        """
        from twintrace.concrete.replay.late_leads import LateLeads

        machine = self.machine
        if machine.key(machine.initial("left")) == machine.key(machine.initial("right")):
            return None  # The two sides are the same process, up to renaming.
        with suppress(UnsettledError):
            return LateLeads(machine, trace).attack()
        return self._by_classes(trace)

    def _by_classes(self, trace: Trace) -> Confirmed | None:
        """List every run of both sides, one action at a time, and group the runs by static equivalence."""
        machine = self.machine
        classes = [first_class(machine)]
        for length, action in enumerate(trace, 1):
            classes = next_classes(machine, [group for group in classes if not is_mirrored(machine, group)], action)
            prefix = trace[:length]
            if (
                found := find_attack(machine, classes, prefix)
                if machine.is_exact
                else self._run_by_run(classes, prefix)
            ):
                return found
        return None

    def _run_by_run(self, classes: list[RunClass], trace: Trace) -> Confirmed | None:
        """Look for an attack in each class that has runs of only one side, by trying each of its runs as a lead.

        This is needed where a rewrite rule may hide a test, since two frames of one class may then differ. A test that
        separates one of those frames from the other side says nothing about the second frame.
        """
        one_sided = OneSidedReplay(self.machine)
        for side, group in filter(None, [unmatched(self.machine, [group]) for group in classes]):
            for run in group.runs[side]:
                if found := one_sided.try_hint(trace, Hint(side, run.places())):
                    return found
        return None
