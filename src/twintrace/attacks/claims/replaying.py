"""Replays a saved trace on a query with a claim.

The run that was saved is tried first, and then every run. The trace has only the attacker's actions, so replay chooses
when the events happen. An event of a premise is *watched*, and is tried at every point. Any other happens only when a
step needs it, since an earlier witness could only help the conclusion. Where order matters, witnesses are watched too.
"""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import NamedTuple

from twintrace.attacks.claims.evidence import judgement_of, without_added_events
from twintrace.attacks.claims.following import Followed, Follower, cues_of
from twintrace.attacks.claims.hinted import hinted_runs
from twintrace.attacks.claims.judging import Judge
from twintrace.attacks.claims.shortening import up_to_violation
from twintrace.concrete.attacker.recipes import check_trace, substituted
from twintrace.concrete.replay import MOST_WORK, LateSteps, UnsettledError
from twintrace.concrete.semantics.description import RunDescription, describe_run
from twintrace.concrete.semantics.machine import Machine, OutOfWorkError
from twintrace.concrete.semantics.runs import Run
from twintrace.model.errors import IncompleteError
from twintrace.model.hints import Hint
from twintrace.model.properties import EVENTS, AllOf, AnyOf, Formula, Happens, Knows, Nested, Property, atoms, is_event
from twintrace.model.queries import Problem
from twintrace.model.terms import handle
from twintrace.model.traces import Action, Attack, Trace

_EVENT = Action("out", EVENTS)
_HINTED_WORK = 5_000  # This is how many steps may go into finding the saved run.
_MOST_EVENTS_IN_A_ROW = 6  # With a `!`, events may follow each other without end.


class Replayed(NamedTuple):
    """The `attack` that a prefix of the trace gives, and a `run` that does as much of the trace as any that was tried.

    If there is no attack, `doubt` says why there may be one all the same.
    """

    attack: Attack | None
    run: RunDescription
    doubt: UnsettledError | IncompleteError | None
    is_furthest: bool


class _State(NamedTuple):
    """A late `run` that has `done` so many actions. Its own `trace` has the events too."""

    run: Run
    done: int = 0
    trace: Trace = ()
    events_in_a_row: int = 0


def replayed(problem: Problem, trace: Trace, hint: Hint | None) -> Replayed:
    """Raises InputError if a recipe uses what the attacker does not have, and TimeoutError at a deadline."""
    check_trace(problem, trace)
    search, attack = _Search(problem, trace), None
    with suppress(OutOfWorkError), search.machine.allowing(_HINTED_WORK):
        for followed in hinted_runs(search.machine, trace, hint) if hint else ():
            if attack := search.attack_in(followed):
                return Replayed(attack, _described(followed.run), None, True)
    try:
        with search.machine.allowing(MOST_WORK):
            attack = search.attack()
    except UnsettledError as doubt:
        search.doubt = doubt
    except OutOfWorkError:
        search.doubt = UnsettledError(f"its threads and events can be ordered in too many ways for {MOST_WORK:,} steps")
    furthest = search.furthest
    run = Follower(search.machine, cues_of(furthest.trace, furthest.run)).followed().run
    events, silent = _described(run)
    is_furthest = furthest.done == len(trace) or not (attack or search.doubt)
    return Replayed(
        attack, RunDescription(events[: furthest.done], silent), None if attack else search.doubt, is_furthest
    )


def _described(run: Run) -> RunDescription:
    events, silent = describe_run(run.frame.theory, run, keep_unused=True)
    return RunDescription(events, without_added_events(silent))


class _Search:
    def __init__(self, problem: Problem, trace: Trace) -> None:
        claim = problem.query.claim
        assert claim
        self.machine = Machine(problem)
        self.doubt: UnsettledError | IncompleteError | None = None
        self.furthest = _State(self.machine.initial("left"))
        self._trace = trace
        self._late = LateSteps(self.machine, takes_events=True)
        self._order_matters = _order_matters(claim)
        facts: list[Formula] = [fact for premise in claim.premises for fact in premise]
        for each in (claim, *claim.restrictions) if self._order_matters else ():
            facts += [*atoms(each.conclusion), *[fact for premise in each.premises for fact in premise]]
        self._watched = {fact.event.symbol for fact in facts if isinstance(fact, Happens)}

    def attack(self) -> Attack | None:
        """Search depth first, and judge a run after each watched event and where it ends."""
        stack, met = [self.furthest], set[Hashable]()
        while stack:
            state = stack.pop()
            self.furthest = state if state.done >= self.furthest.done else self.furthest
            following = list(self._following(state))
            is_worth_judging = state.events_in_a_row or all(after.done == state.done for after in following)
            if is_worth_judging:
                followed = Follower(self.machine, cues_of(state.trace, state.run)).followed()
                if attack := self.attack_in(followed):
                    return attack
            for after in reversed(following):
                run = after.run
                history = run.frame.messages if self._order_matters else frozenset(run.frame.messages)
                if (key := (after.done, frozenset(run.threads), history, _heard(run))) not in met:
                    met.add(key)
                    stack.append(after)
        return None

    def attack_in(self, followed: Followed) -> Attack | None:
        judge = Judge(self.machine, followed)
        found = judge.violation()
        if found and (prefix := up_to_violation(self.machine, found)):
            return judgement_of(self.machine.problem, prefix, "search").attack
        if found:
            judge.obeys_restrictions()
        if doubt := judge.doubt or self.machine.doubt:
            self.doubt = IncompleteError(doubt)
        return None

    def _following(self, state: _State) -> Iterator[_State]:
        """The states after a watched event, and those after the next action."""
        run = state.run
        numbers = [number for number, message in enumerate(run.frame.messages, 1) if not is_event(message.symbol)]
        handles = {handle(old): handle(new) for old, new in enumerate(numbers, 1)}
        actions = substituted(self._trace[state.done : state.done + 1], handles)
        for action in (*[_EVENT] * bool(self._watched), *actions):
            for _, *between, after in self._late.paths(run, action):
                is_action = action is not _EVENT
                if not is_action and after.frame.messages[-1].symbol not in self._watched:
                    continue
                if (
                    not is_action
                    and state.events_in_a_row == _MOST_EVENTS_IN_A_ROW
                    and self.machine.problem.query.is_unbounded
                ):
                    self.doubt = UnsettledError("any number of events may follow each other")
                    continue
                events = [_EVENT for each in between if each.last and each.last.visible]
                in_a_row = 0 if is_action else state.events_in_a_row + 1
                yield _State(after, state.done + is_action, (*state.trace, *events, action), in_a_row)


def _heard(run: Run) -> Hashable:
    return tuple([message for message in run.frame.messages if not is_event(message.symbol)])


def _order_matters(claim: Property) -> bool:
    """Whether the claim may ask for more than which events have happened by the time of its premise's events."""

    def is_ordered(formula: Formula) -> bool:
        if isinstance(formula, AllOf | AnyOf):
            return any(map(is_ordered, formula.parts))
        return isinstance(formula, Nested | Knows) or (isinstance(formula, Happens) and formula.time is not None)

    facts = [fact for premise in claim.premises for fact in premise]
    has_conclusion = any(atoms(claim.conclusion))
    return bool(claim.restrictions) or is_ordered(claim.conclusion) or (has_conclusion and any(map(is_ordered, facts)))
