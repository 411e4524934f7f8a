"""Chooses which run of the other side to show beside an attack.

Among the runs that get furthest, the easiest to compare is a *twin* of the attack: a run in which each thread performs
the steps of just one thread of the attack.
"""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import NamedTuple

from twintrace.concrete.attacker.equivalence import failed_check
from twintrace.concrete.replay.hints import at, hinted
from twintrace.concrete.replay.one_sided import OneSidedReplay
from twintrace.concrete.replay.rivals import LostFollower, as_rival
from twintrace.concrete.semantics.description import thread_heads, thread_labels
from twintrace.concrete.semantics.machine import OutOfWorkError, only
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.sessions import machine_for
from twintrace.concrete.semantics.threads import Ready, Thread, descends, ready_threads
from twintrace.model.processes import NIL, children
from twintrace.model.queries import Problem, opposite
from twintrace.model.traces import Action, Attack, Chosen, Event, Rival

_MOST_RUNS = 1_500  # The search for a twin gives up after it has built this many runs.


def deciding_step(rival: Rival) -> int:
    """The number of the step that `rival` cannot perform, or after which the attacker tells it from the attack."""
    return len(rival.events) + (not (rival.test or rival.unmatched))


def closest_rival(problem: Problem, attack: Attack) -> Rival:
    """A twin that gets as far as the attack's first rival, or that rival if a bounded search finds no such twin."""
    first = attack.rivals[0]
    is_alike = all(own.thread == event.thread for own, event in zip(first.events, attack.events, strict=False))
    if is_alike and (first.test or first.unmatched or not first.silent):
        return first
    search = _Search(problem, attack)
    with suppress(OutOfWorkError), search.machine.allowing(_MOST_RUNS), search.machine.limiting_silent_steps():
        return search.twin(deciding_step(first)) or first
    return first


class _AttackStep(NamedTuple):
    """One step of the attack, performed by `thread`. `lead` is the attack's run just after it.

    `action` is None for an internal communication.
    """

    lead: Run
    action: Action | None
    thread: str


class _Follower(NamedTuple):
    """A run of the other side that has matched the attack's first `steps` steps.

    `partners` maps the label of each thread of the attack to the thread that last matched one of its actions.
    """

    run: Run
    steps: int
    partners: dict[str, Ready]


class _Search:
    def __init__(self, problem: Problem, attack: Attack) -> None:
        self.machine = machine_for(problem)
        self._one_sided = OneSidedReplay(self.machine)
        self._attack = attack

    def twin(self, step: int) -> Rival | None:
        """A twin that the attacker cannot tell from the attack before action number `step`, if there is one."""
        attack, steps = self._attack, self._attack_steps()
        for departure in self._departures(steps):
            if sum(each.visible for each in departure.lead.steps()) >= step:
                timely = self._one_sided.with_real_run(attack.side, attack.trace, departure)
                return as_rival(self.machine, attack.side, steps[-1].lead, attack.trace, timely)
        return None

    def _attack_steps(self) -> list[_AttackStep]:
        """The steps that a twin must match: the visible actions and, by session, the internal communications too.

        The list is empty if the attack cannot be run again from its record. That can happen because the record may omit
        a copy of a `!` that the attack started.
        """
        attack, machine, steps = self._attack, self.machine, []
        run: Run | None = machine.initial(attack.side)
        for index, action in enumerate([*attack.trace, None]):
            for step in attack.silent:
                if run and step.after == index and not isinstance(step, Chosen):
                    successors = hinted(machine, run, action, tuple([party.place for party in step.parties]))
                    run = next((after for after, done in successors if not done), None)
                    steps += [_AttackStep(run, None, step.parties[0].thread)] if run and attack.by_session else []
            if run and action:
                run = self._performed(run, action, attack.events[index])
                steps += [_AttackStep(run, action, attack.events[index].thread)] if run else []
        return steps if run else []

    def _performed(self, run: Run, action: Action, event: Event) -> Run | None:
        first = {event.receiver.place} if event.receiver else set()
        threads = sorted(run.threads, key=lambda own: first.isdisjoint(t.place for t in ready_threads((own,))))
        successors = self.machine.perform(run._replace(threads=tuple(threads)), action, at(event.place))
        return next(
            (after for after in successors if after.last and first <= {actor.place for actor in after.last.actors}),
            None,
        )

    def _departures(self, steps: list[_AttackStep]) -> Iterator[LostFollower]:
        """Yield runs of the other side, each at the step where it stops matching the attack's `steps`.

        The search is depth first, and tries the likeliest twin first.
        """
        stack = [_Follower(self.machine.initial(opposite(self._attack.side)), 0, {})]
        met: set[Hashable] = set()
        while stack:
            run, done, partners = stack.pop()
            if done and (departure := self._told_apart(run, steps[done - 1])):
                yield departure
            elif done < len(steps) and (key := self._key(run, done, partners)) not in met:
                met.add(key)
                step = steps[done]
                answers = self._answers(run, step, partners)
                for after in reversed(answers):
                    assert after.last
                    actor = {step.thread: after.last.actors[0]} if step.action and after.last.actors else {}
                    stack.append(_Follower(after, done + 1, partners | actor))
                if not answers and step.action and not self._attack.by_session:
                    yield LostFollower("stuck", self._after_silent_steps(run, partners.get(step.thread)), step.lead)
                elif not answers and not step.action:
                    yield LostFollower("talk", run, step.lead)

    def _key(self, run: Run, done: int, partners: dict[str, Ready]) -> Hashable:
        return done, self.machine.key(run), tuple([actor.process for actor in partners.values()])

    def _told_apart(self, run: Run, step: _AttackStep) -> LostFollower | None:
        if step.action and step.action.is_heard and failed_check(step.lead.frame, run.frame):
            return LostFollower("frame", run, step.lead)
        return (
            LostFollower("skeleton", run, step.lead) if self.machine.sign(run) != self.machine.sign(step.lead) else None
        )

    def _answers(self, run: Run, step: _AttackStep, partners: dict[str, Ready]) -> list[Run]:
        """The runs in which the other side matches `step`, best first.

        If the acting thread has a partner, only that partner may match the step, unless the partner has finished. If it
        has no partner yet, unused threads of the same role are preferred.
        """
        assert step.lead.last
        if not step.lead.last.actors:
            return self._one_sided.answers(run, step.lead, step.action)
        partner, origin = partners.get(step.thread), step.lead.last.actors[0].process.origin
        labels = thread_labels(run)
        wanted = labels[partner] if partner else step.thread

        def is_another(thread: Thread) -> bool:
            return all(labels.get(own) != wanted for own in ready_threads((thread,)))

        def distance(after: Run) -> tuple[bool, ...]:
            assert after.last
            actor, heads = after.last.actors[0], thread_heads(after)
            is_taken = heads[actor] in [heads[own] for own in partners.values()]
            is_unrelated = (
                not descends(actor, partner) if partner else is_taken or actor.process.origin.role != origin.role
            )
            return is_unrelated, thread_labels(after)[actor] != wanted, actor.process.origin != origin

        # The machine moves only the first of several identical threads, so put the wanted one first.
        run = run._replace(threads=tuple(sorted(run.threads, key=is_another)))
        answers = sorted(self._one_sided.answers(run, step.lead, step.action), key=distance)
        if step.action is None:
            return answers
        fitting = [after for after in answers if not distance(after)[0]]
        return fitting if fitting or (partner and children(partner.process) != (NIL,)) else answers

    def _after_silent_steps(self, run: Run, partner: Ready | None) -> Run:
        """Let `partner` take all its silent steps in `run`, to reach the test or the action at which it stops."""
        for thread in ready_threads(run.threads):
            if partner and descends(thread, partner):
                communications = self.machine.internal_communications(
                    run, **{"senders" if thread.message else "receivers": only(thread)}
                )
                if after := next(communications, None) or next(
                    self.machine.single_thread_steps(run, only(thread)), None
                ):
                    return self._after_silent_steps(after, partner)
        return run
