"""The *followers* of a lead run: the runs of the other side that the attacker cannot tell from it so far.

One follower is enough to show that the lead is no attack, so they are computed one at a time, as they are needed.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator

from twintrace.concrete.attacker.equivalence import doubt_between, smallest_test, still_equivalent
from twintrace.concrete.attacker.frames import Check
from twintrace.concrete.replay.rivals import LostFollower
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.model.traces import Action

_MOST_ALIKE = 32  # So many of the runs that fail one check are kept, to explain an attack.

Answers = Callable[[Run, Run, Action | None], Iterable[Run]]
"""Given a follower, a lead and the lead's last action, the runs by which the follower can answer that action.

By session, the action is None if the lead's last step is an internal communication.
"""


class Followers:
    """The followers of `lead`. One object serves all the leads that the attacker cannot tell from `lead`.

    These objects are the nodes of a tree. `before` holds the followers one step earlier, and `action` is that step, or
    None if the step is an internal communication.
    """

    def __init__(self, machine: Machine, lead: Run, action: Action | None, before: Followers | None) -> None:
        self.lead, self.action, self.before = lead, action, before
        self._machine = machine
        self._next: dict[Hashable, list[Followers]] = {}
        self._followers: list[Run] = []
        self._keys: set[Hashable] = set()
        self._lost_followers: dict[Hashable, list[LostFollower]] = {}
        self._pending: deque[Run] = deque()
        self._asked = 0  # This many followers of `before` have already been tried on `action`.
        self._is_complete = False

    @staticmethod
    def first(machine: Machine, lead: Run, others: list[Run]) -> Followers:
        """The root of the tree, where no step has been taken. `others` holds the initial runs of the other side."""
        node = Followers(machine, lead, None, None)
        node._pending = deque(others)
        return node

    def after(self, lead: Run, action: Action | None) -> Followers:
        """The followers of `lead`, which is one step longer than a lead of this node."""
        alike = self._next.setdefault((action, self._machine.sign(lead)), [])
        for node in alike:
            one, other = node.lead.frame, lead.frame
            if not node._outputs() or (still_equivalent(one, other) and not doubt_between(one, other)):
                return node
        alike.append(Followers(self._machine, lead, action, self))
        return alike[-1]

    def follower(self, answers: Answers) -> Run | None:
        """One follower, or None if there is none.

        The search is depth first. An earlier node looks for another follower only when none of the followers that it
        has found can match the later steps.
        """
        stack = [self]
        while not self._followers and not self._is_complete:
            node = stack[-1]
            before = node.before
            if node._admit_one():
                stack.pop()
            elif before and node._asked < len(before._followers):
                node._ask(before._followers[node._asked], answers)
            elif before and not before._is_complete:
                stack.append(before)
            else:
                stack.pop()._is_complete = True
        return next(iter(self._followers), None)

    def unshared(self, leads: list[Run]) -> Followers:
        """A new node for the same steps, whose search is guided by `leads`: one lead for each node from the root on."""
        nodes = [self]
        while nodes[-1].before:
            nodes.append(nodes[-1].before)
        root, *later = reversed(nodes)
        node = Followers.first(self._machine, leads[0], [*root._followers, *root._pending])
        for old, lead in zip(later, leads[1:], strict=True):
            node = Followers(self._machine, lead, old.action, node)
        return node

    def adopt(self, other: Followers) -> None:
        """Add the followers of `other`, an `unshared` node for the same steps, and those of its earlier nodes."""
        for run in other._followers:
            self._judge(run)
        if self.before and other.before:
            self.before.adopt(other.before)

    def lost_followers(self, taken: int) -> Iterator[LostFollower]:
        """One run for each reason for which followers were lost, the latest first.

        A report shows a smaller test than the check that a run has failed, so any run that passes that test is
        listed too. The trace invents names up to the number `taken`.
        """
        node: Followers | None = self
        while node:
            for first, *alike in node._lost_followers.values():
                yield first
                while alike:
                    test = smallest_test(node.lead.frame, first.run.frame, taken)
                    check = Check(test.recipe, test.other or test.recipe)
                    on_lead = node.lead.frame.passes(check)
                    alike = [lost for lost in alike if lost.run.frame.passes(check) == on_lead]
                    if alike:
                        yield (first := alike.pop(0))
            node = node.before

    def _lose(self, reason: Hashable, lost: LostFollower) -> None:
        alike = self._lost_followers.setdefault(reason, [])
        if len(alike) < (_MOST_ALIKE if lost.why == "frame" else 1):
            alike.append(lost)

    def _outputs(self) -> bool:
        return self.action is not None and self.action.is_heard

    def _ask(self, follower: Run, answers: Answers) -> None:
        # Change no field until all the answers are listed, so that after an exception the follower is asked again.
        found = list(answers(follower, self.lead, self.action))
        self._asked += 1
        self._pending = deque(found)
        if not found:
            self._lose(None, LostFollower("stuck" if self.action else "talk", follower, self.lead))

    def _admit_one(self) -> bool:
        """Examine pending runs until one is a new follower, and say whether one was.

        A run leaves the queue only after it has been examined. Otherwise a timeout could lose a follower, and the lead
        might wrongly seem to be an attack.
        """
        while self._pending:
            is_admitted = self._judge(self._pending[0])
            self._pending.popleft()
            if is_admitted:
                return True
        return False

    def _judge(self, run: Run) -> bool:
        """Record `run` as a follower or as lost. Returns whether it is a new follower."""
        if self._outputs() and (check := self._machine.failed_check(self.lead.frame, run.frame)):
            self._lose(check, LostFollower("frame", run, self.lead))
        elif (sign := self._machine.sign(run)) != self._machine.sign(self.lead):
            self._lose(sign, LostFollower("skeleton", run, self.lead))
        elif (key := self._machine.key(run)) not in self._keys:
            self._keys.add(key)
            self._followers.append(run)
            return True
        return False
