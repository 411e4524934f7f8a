"""Picks the tests of the processes that explain why two runs behave differently."""

from collections.abc import Iterable, Mapping

from twintrace.attacks.inspection import InspectedRun, InspectedStep
from twintrace.attacks.stalls import likeliest_stall
from twintrace.model.explanations import BlockedThread, Outcome, Outcomes
from twintrace.model.queries import SIDES, Side
from twintrace.syntax.excerpts import Excerpts

MOST_TESTS = 4


class RelevantTests:
    """Finds the *relevant* tests: those that one side runs between two actions, and the other not with that outcome.

    If a side performs fewer than `length` actions, `stopping` holds the tests that ended the thread which should have
    performed the next one, or which led that thread to where it is `blocked`. If `threads_differ`, the last step leaves
    different threads on the two sides, and `latest` holds the tests that ran after that step.

    Where neither side performs the next action, `stopping` keeps a test even if the other side fails it too.
    """

    def __init__(
        self, runs: Mapping[Side, InspectedRun], length: int, excerpts: Excerpts, threads_differ: bool
    ) -> None:
        self._excerpts = excerpts
        self._before: dict[Side, dict[int, Outcomes]] = {side: {} for side in SIDES}
        self.stopping: dict[Side, Outcomes] = {}
        self.blocked: dict[Side, BlockedThread] = {}
        self.latest: dict[Side, Outcomes] = {
            side: self._relevant([tuple(dict.fromkeys(runs[side].latest))], set(map(self._key, runs[other].latest)))
            for side, other in (SIDES, SIDES[::-1])
            if threads_differ
        }
        for index in range(length + 1):
            steps = {side: _steps_at(runs[side], index) for side in SIDES}
            sequences = {side: [part.tests for step in steps[side] for part in step.parts] for side in SIDES}
            stops = {side: self._stopping_tests(runs, side, other, index) for side, other in (SIDES, SIDES[::-1])}
            for side, other in (SIDES, SIDES[::-1]):
                theirs = {self._key(outcome) for tests in (*sequences[other], stops[other]) for outcome in tests}
                for step in steps[side]:
                    self._before[side][id(step)] = self._relevant([part.tests for part in step.parts], theirs)
                if stops[side]:
                    self.stopping[side] = self._relevant([stops[side]], theirs)
        for side, other in (SIDES, SIDES[::-1]):
            if len(runs[other].actions) <= len(runs[side].actions):
                self._note_stall(side, runs[side])

    def before(self, side: Side, step: InspectedStep) -> Outcomes:
        """The relevant tests that lead to `step`."""
        return self._before[side][id(step)]

    def _stopping_tests(self, runs: Mapping[Side, InspectedRun], side: Side, other: Side, index: int) -> Outcomes:
        """If `side` cannot perform action `index`, the last tests of the thread that should have performed it.

        On the `other` side, some thread does perform the action. The thread meant here is its counterpart: the thread
        of `side` that performed the same previous action.
        """
        own, theirs = runs[side], runs[other]
        if not len(own.actions) == index < len(theirs.actions) or not theirs.actions[index].parts:
            return ()
        previous = theirs.previous[index]
        if own.dead_ends[previous]:
            passed = {outcome.origin for outcome in theirs.actions[index].parts[0].tests}
            return max(own.dead_ends[previous], key=lambda tests: tests[-1].origin in passed)
        if previous is None or previous not in own.waiting:
            return ()
        thread, tests = own.waiting[previous]
        self.blocked[side] = BlockedThread(thread.process.origin, thread.phase)
        return tests

    def _note_stall(self, side: Side, run: InspectedRun) -> None:
        """Note the tests that keep `run` from an action which the other side does not perform either."""
        if run.missed and (found := likeliest_stall(run.stalls, *run.missed)):
            stall, culprit = found
            # `culprit` is the test that most likely blocks the action. `_relevant` prefers a test whose outcome differs
            # between the sides, so tell it that the other side ran this test with the opposite outcome.
            self.stopping[side] = self._relevant([stall.tests], {(self._key(culprit)[0], culprit.cause is not None)})
            if stall.waiting:
                self.blocked[side] = BlockedThread(stall.waiting.process.origin, stall.waiting.phase)

    def _key(self, outcome: Outcome) -> tuple[str, bool | None]:
        """The key by which tests of the two sides are compared: the test's text, and whether it passed.

        The second part is None if a failing term stopped the thread, so that it took neither branch.
        """
        origin, cause = outcome
        is_stuck = cause is not None and cause.stops_a_strict_test and self._excerpts.is_strict(origin)
        return self._excerpts.excerpt(origin), None if is_stuck else cause is None

    def _relevant(self, sequences: Iterable[Outcomes], theirs: set[tuple[str, bool | None]]) -> Outcomes:
        """Select at most `MOST_TESTS` of the tests in `sequences` that the other side does not run with that outcome.

        `theirs` holds the `_key` of each test of the other side. A test that passed is selected only if it is the last
        of its sequence, or if it failed on the other side.
        """
        found = []
        for tests in sequences:
            for outcome in tests:
                source, passed = key = self._key(outcome)
                if key not in theirs and (not passed or outcome is tests[-1] or (source, False) in theirs):
                    found.append(outcome)
        opposed = [outcome for outcome in found if (self._key(outcome)[0], outcome.cause is not None) in theirs]
        kept = [*opposed[:1], *[outcome for outcome in reversed(found) if outcome not in opposed[:1]]][:MOST_TESTS]
        return tuple([outcome for outcome in found if outcome in kept])


def _steps_at(run: InspectedRun, index: int) -> list[InspectedStep]:
    """The silent steps just before action `index`, followed by that action."""
    return [*[step for step in run.silent[index] if isinstance(step, InspectedStep)], *run.actions[index : index + 1]]
