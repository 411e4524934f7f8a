"""Choosing which run of the other side to show. Of those that get furthest, the most telling is the attack's *twin*:
each of its threads keeps to the steps of one thread of the attack.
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
from twintrace.concrete.semantics.threads import Ready, Thread, ready_threads
from twintrace.model.processes import NIL, children
from twintrace.model.queries import Problem, opposite
from twintrace.model.traces import Action, Attack, Chosen, Event, Rival

_EFFORT = 1_500  # runs made


def deciding_step(rival: Rival) -> int:
    """The step that `rival` cannot do, or after which it is told apart."""
    return len(rival.events) + (not (rival.test or rival.unmatched))


def closest_rival(problem: Problem, attack: Attack) -> Rival:
    """A twin that gets as far as the attack's first rival, if a fixed amount of work finds one. Or else that rival."""
    first = attack.rivals[0]
    is_alike = all(own.thread == event.thread for own, event in zip(first.events, attack.events, strict=False))
    if is_alike and (first.test or first.unmatched or not first.silent):
        return first
    search = _Search(problem, attack)
    with suppress(OutOfWorkError), search.machine.allowing(_EFFORT), search.machine.limiting_silent_steps():
        return search.twin(deciding_step(first)) or first
    return first


class _Turn(NamedTuple):
    """The attack's run after one of its steps, which `thread` does. A talk has no `action`."""

    lead: Run
    action: Action | None
    thread: str


class _Follower(NamedTuple):
    """A run that has answered so many `turns`. `partners` gives threads of the attack the last action of its own."""

    run: Run
    turns: int
    partners: dict[str, Ready]


class _Search:
    def __init__(self, problem: Problem, attack: Attack) -> None:
        self.machine = machine_for(problem)
        self._one_sided = OneSidedReplay(self.machine)
        self._attack = attack

    def twin(self, step: int) -> Rival | None:
        """One that is told apart no earlier than at `step`."""
        attack, turns = self._attack, self._turns()
        for departure in self._departures(turns):
            if sum(each.visible for each in departure.lead.steps()) >= step:
                timely = self._one_sided.with_real_run(attack.side, attack.trace, departure)
                return as_rival(self.machine, attack.side, turns[-1].lead, attack.trace, timely)
        return None

    def _turns(self) -> list[_Turn]:
        """Only by session does a talk need an answer. There is none if the attack leaves out a copy that it started."""
        attack, machine, turns = self._attack, self.machine, []
        run: Run | None = machine.initial(attack.side)
        for index, action in enumerate([*attack.trace, None]):
            for step in attack.silent:
                if run and step.after == index and not isinstance(step, Chosen):
                    ways = hinted(machine, run, action, tuple([party.place for party in step.parties]))
                    run = next((after for after, done in ways if not done), None)
                    turns += [_Turn(run, None, step.parties[0].thread)] if run and attack.by_session else []
            if run and action:
                run = self._performed(run, action, attack.events[index])
                turns += [_Turn(run, action, attack.events[index].thread)] if run else []
        return turns if run else []

    def _performed(self, run: Run, action: Action, event: Event) -> Run | None:
        first = {event.receiver.place} if event.receiver else set()
        threads = sorted(run.threads, key=lambda own: first.isdisjoint(t.place for t in ready_threads((own,))))
        ways = self.machine.perform(run._replace(threads=tuple(threads)), action, at(event.place))
        return next((way for way in ways if way.last and first <= {actor.place for actor in way.last.actors}), None)

    def _departures(self, turns: list[_Turn]) -> Iterator[LostFollower]:
        """Depth first, the likeliest first."""
        stack = [_Follower(self.machine.initial(opposite(self._attack.side)), 0, {})]
        met: set[Hashable] = set()
        while stack:
            run, done, partners = stack.pop()
            if done and (departure := self._told_apart(run, turns[done - 1])):
                yield departure
            elif done < len(turns) and (key := self._key(run, done, partners)) not in met:
                met.add(key)
                turn = turns[done]
                answers = self._answers(run, turn, partners)
                for after in reversed(answers):
                    assert after.last
                    actor = {turn.thread: after.last.actors[0]} if turn.action and after.last.actors else {}
                    stack.append(_Follower(after, done + 1, partners | actor))
                if not answers and turn.action and not self._attack.by_session:
                    yield LostFollower("stuck", self._talked_out(run, partners.get(turn.thread)), turn.lead)
                elif not answers and not turn.action:
                    yield LostFollower("talk", run, turn.lead)

    def _key(self, run: Run, done: int, partners: dict[str, Ready]) -> Hashable:
        return done, self.machine.key(run), tuple([actor.process for actor in partners.values()])

    def _told_apart(self, run: Run, turn: _Turn) -> LostFollower | None:
        if turn.action and turn.action.is_heard and failed_check(turn.lead.frame, run.frame):
            return LostFollower("frame", run, turn.lead)
        return (
            LostFollower("skeleton", run, turn.lead) if self.machine.sign(run) != self.machine.sign(turn.lead) else None
        )

    def _answers(self, run: Run, turn: _Turn, partners: dict[str, Ready]) -> list[Run]:
        """Those of the thread's partner, unless that has run to its end. For a new thread, those of its role first."""
        assert turn.lead.last
        if not turn.lead.last.actors:
            return self._one_sided.answers(run, turn.lead, turn.action)
        partner, origin = partners.get(turn.thread), turn.lead.last.actors[0].process.origin
        labels = thread_labels(run)
        wanted = labels[partner] if partner else turn.thread

        def is_another(thread: Thread) -> bool:
            return all(labels.get(own) != wanted for own in ready_threads((thread,)))

        def distance(after: Run) -> tuple[bool, ...]:
            assert after.last
            actor, heads = after.last.actors[0], thread_heads(after)
            is_taken = heads[actor] in [heads[own] for own in partners.values()]
            is_odd = not _descends(actor, partner) if partner else is_taken or actor.process.origin.role != origin.role
            return is_odd, thread_labels(after)[actor] != wanted, actor.process.origin != origin

        # Of threads that are alike the machine moves only the first.
        run = run._replace(threads=tuple(sorted(run.threads, key=is_another)))
        answers = sorted(self._one_sided.answers(run, turn.lead, turn.action), key=distance)
        if turn.action is None:
            return answers
        fitting = [after for after in answers if not distance(after)[0]]
        return fitting if fitting or (partner and children(partner.process) != (NIL,)) else answers

    def _talked_out(self, run: Run, partner: Ready | None) -> Run:
        """`run` after the silent steps of `partner`, which take it to the test or the action where it stops."""
        for thread in ready_threads(run.threads):
            if partner and _descends(thread, partner):
                talks = self.machine.internal_communications(
                    run, **{"senders" if thread.message else "receivers": only(thread)}
                )
                if after := next(talks, None) or next(self.machine.single_thread_steps(run, only(thread)), None):
                    return self._talked_out(after, partner)
        return run


def _descends(thread: Ready, ancestor: Ready) -> bool:
    parent = thread.parent
    while parent and parent is not ancestor:
        parent = parent.parent
    return parent is ancestor
