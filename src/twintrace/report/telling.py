"""Which tests explain why two runs part ways."""

from collections.abc import Iterable, Mapping

from twintrace.attacks.inspection import Outcome, Scene, Testimony, Way
from twintrace.concrete.semantics.threads import Ready
from twintrace.model.queries import Side
from twintrace.model.terms import Term
from twintrace.report.contrast import SIDES
from twintrace.report.sources import Wording

MOST_TESTS = 4


class TellingTests:
    """Of the tests between two actions, those that the other side does not run with the same outcome.

    For a side that does fewer than `length` actions, `stopping` holds those that ended the thread that was to do the
    next, or else led it to where it is `waiting`. If the sides have `parted` by the threads that their last step
    leaves, `latest` holds the tests after that step.
    """

    def __init__(self, runs: Mapping[Side, Testimony], length: int, wording: Wording, parted: bool) -> None:
        self._wording = wording
        self._before: dict[Side, dict[int, list[Outcome]]] = {side: {} for side in SIDES}
        self.stopping: dict[Side, list[Outcome]] = {}
        self.waiting: dict[Side, Ready] = {}
        self.latest: dict[Side, list[Outcome]] = {
            side: self._telling([tuple(dict.fromkeys(runs[side].latest))], set(map(self._gist, runs[other].latest)))
            for side, other in (SIDES, SIDES[::-1])
            if parted
        }
        for index in range(length + 1):
            scenes = {side: _scenes(runs[side], index) for side in SIDES}
            ways = {side: [part.way for scene in scenes[side] for part in scene.parts] for side in SIDES}
            stops = {side: self._stop(runs, side, other, index) for side, other in (SIDES, SIDES[::-1])}
            for side, other in (SIDES, SIDES[::-1]):
                theirs = {self._gist(outcome) for way in (*ways[other], stops[other]) for outcome in way}
                for scene in scenes[side]:
                    self._before[side][id(scene)] = self._telling([part.way for part in scene.parts], theirs)
                if stops[side]:
                    self.stopping[side] = self._telling([stops[side]], theirs)

    def before(self, side: Side, scene: Scene) -> list[Outcome]:
        return self._before[side][id(scene)]

    def terms(self, side: Side) -> list[Term]:
        """The values of those that failed."""
        outcomes = [*self._before[side].values(), self.stopping.get(side, []), self.latest.get(side, [])]
        return [term for some in outcomes for _, cause in some if cause for term in cause.terms]

    def _stop(self, runs: Mapping[Side, Testimony], side: Side, other: Side, index: int) -> Way:
        """The last tests of the thread that has kept up with the one that does action `index` on the `other` side."""
        own, theirs = runs[side], runs[other]
        if not len(own.actions) == index < len(theirs.actions) or not theirs.actions[index].parts:
            return ()
        previous = theirs.previous[index]
        if own.dead_ends[previous]:
            passed = {outcome.origin for outcome in theirs.actions[index].parts[0].way}
            return max(own.dead_ends[previous], key=lambda way: way[-1].origin in passed)
        if previous is None or previous not in own.waiting:
            return ()
        self.waiting[side], way = own.waiting[previous]
        return way

    def _gist(self, outcome: Outcome) -> tuple[str, bool | None]:
        origin, cause = outcome
        is_stuck = cause is not None and cause.kind == "no rule" and self._wording.is_strict(origin)
        return self._wording.excerpt(origin), None if is_stuck else cause is None

    def _telling(self, ways: Iterable[Way], theirs: set[tuple[str, bool | None]]) -> list[Outcome]:
        """A test that passed is left out, unless it is the last, or failed on the other side."""
        found = []
        for way in ways:
            for outcome in way:
                source, passed = gist = self._gist(outcome)
                if gist not in theirs and (not passed or outcome is way[-1] or (source, False) in theirs):
                    found.append(outcome)
        opposed = [outcome for outcome in found if (self._gist(outcome)[0], outcome.cause is not None) in theirs]
        kept = [*opposed[:1], *[outcome for outcome in reversed(found) if outcome not in opposed[:1]]][:MOST_TESTS]
        return [outcome for outcome in found if outcome in kept]


def _scenes(run: Testimony, index: int) -> list[Scene]:
    """Action `index`, after the silent steps that come just before it."""
    return [*[step for step in run.silent[index] if isinstance(step, Scene)], *run.actions[index : index + 1]]
