"""The runs of the other side that keep up with a lead run. They are found one by one, and only as they are needed."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator

from twintrace.concrete.attacker.equivalence import doubt_between, still_equivalent
from twintrace.concrete.replay.rivals import LostFollower
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.model.traces import Action

Answers = Callable[[Run, Run, Action | None], Iterable[Run]]
"""The ways for a follower to answer the last step of a lead, which is an action or a talk."""


class Followers:
    """The followers of `lead`, and of each run that looks the same. `action` led here, unless a talk did."""

    def __init__(self, machine: Machine, lead: Run, action: Action | None, before: Followers | None) -> None:
        self.lead, self.action, self.before = lead, action, before
        self._machine = machine
        self._next: dict[Hashable, list[Followers]] = {}
        self._followers: list[Run] = []
        self._keys: set[Hashable] = set()
        self._lost_followers: dict[Hashable, LostFollower] = {}
        self._pending: deque[Run] = deque()
        self._asked = 0  # how many of the followers of `before` have answered
        self._is_complete = False

    @staticmethod
    def first(machine: Machine, lead: Run, others: list[Run]) -> Followers:
        stage = Followers(machine, lead, None, None)
        stage._pending = deque(others)
        return stage

    def after(self, lead: Run, action: Action | None) -> Followers:
        """The stage of `lead`, which is one step longer than a lead of this stage."""
        alike = self._next.setdefault((action, self._machine.sign(lead)), [])
        for stage in alike:
            one, other = stage.lead.frame, lead.frame
            if not stage._outputs() or (still_equivalent(one, other) and not doubt_between(one, other)):
                return stage
        alike.append(Followers(self._machine, lead, action, self))
        return alike[-1]

    def follower(self, answers: Answers) -> Run | None:
        """Depth first: an earlier stage looks for one more follower only when all that it has found are lost."""
        stack = [self]
        while not self._followers and not self._is_complete:
            stage = stack[-1]
            before = stage.before
            if stage._admit_one():
                stack.pop()
            elif before and stage._asked < len(before._followers):
                stage._ask(before._followers[stage._asked], answers)
            elif before and not before._is_complete:
                stack.append(before)
            else:
                stack.pop()._is_complete = True
        return next(iter(self._followers), None)

    def lost_followers(self) -> Iterator[LostFollower]:
        """A run for each way in which followers were lost, the latest first."""
        stage: Followers | None = self
        while stage:
            yield from stage._lost_followers.values()
            stage = stage.before

    def _outputs(self) -> bool:
        return self.action is not None and self.action.is_heard

    def _ask(self, follower: Run, answers: Answers) -> None:
        found = list(answers(follower, self.lead, self.action))  # if this raises, the follower is asked again
        self._asked += 1
        self._pending = deque(found)
        if not found:
            self._lost_followers.setdefault(None, LostFollower("stuck" if self.action else "talk", follower, self.lead))

    def _admit_one(self) -> bool:
        """A run stays pending until it is judged. One that a timeout lost would make the lead look like an attack."""
        while self._pending:
            is_admitted = self._judge(self._pending[0])
            self._pending.popleft()
            if is_admitted:
                return True
        return False

    def _judge(self, run: Run) -> bool:
        """Record `run` as a lost or as a follower. Says whether it is a new follower."""
        if self._outputs() and (check := self._machine.failed_check(self.lead.frame, run.frame)):
            self._lost_followers.setdefault(check, LostFollower("frame", run, self.lead))
        elif (sign := self._machine.sign(run)) != self._machine.sign(self.lead):
            self._lost_followers.setdefault(sign, LostFollower("skeleton", run, self.lead))
        elif (key := self._machine.key(run)) not in self._keys:
            self._keys.add(key)
            self._followers.append(run)
            return True
        return False
