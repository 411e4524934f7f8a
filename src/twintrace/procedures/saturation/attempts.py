"""One saturation of a goal at one precision, from its translation to Prolog's answer."""

from time import monotonic

from twintrace.backend.answers import checked
from twintrace.backend.effort import Effort
from twintrace.backend.pool import Answer
from twintrace.backend.saturation import Request
from twintrace.clock import check_deadline, limited_to
from twintrace.kernel.goals import Goal
from twintrace.kernel.translation import Translator
from twintrace.model.processes import Origin
from twintrace.procedures.saturation.aliases import guess_aliases
from twintrace.procedures.saturation.refinement import Precision

# The translation to clauses may pause after this long, so that an easy attack does not wait for it.
_TRANSLATING_SECONDS = 0.3


class Attempt:
    """`endings` are the actions for which a proof also says whether they may run. `seconds` is the time spent."""

    def __init__(self, goal: Goal, precision: Precision, endings: list[Origin]) -> None:
        self.precision = precision
        self.seconds = 0.0
        self.translator = Translator(goal.problem, precision.carrying, precision.marked)
        self._endings = endings
        self._request: Request | None = None
        self._has_started = False

    def run(self, effort: Effort, seconds: float) -> Answer:
        """Work for about `seconds`, and give the answer of `saturation_turn/3`. Raises `TooLargeError`."""
        started = monotonic()
        try:
            return self._run(effort, seconds)
        finally:
            self.seconds += monotonic() - started

    def _run(self, effort: Effort, seconds: float) -> Answer:
        try:
            request = self._request = self._request or self._translated(effort)
        except TimeoutError:
            check_deadline(effort.deadline)
            return ["paused"]
        if self._has_started:
            if (answer := checked(effort.perform(request.resuming(effort.within(seconds))))) != ["lost"]:
                return answer
            # It starts again on another worker, with enough time to get further than before.
            seconds += 2 * self.seconds
        self._has_started = True
        return checked(effort.perform(request.starting(effort.within(seconds))))

    def _translated(self, effort: Effort) -> Request:
        """Continue the translation to clauses, and build the request for Prolog. Raises `TimeoutError` to pause.

        The time allowed grows with the time spent, so that even a slow step of the translation ends at last.
        """
        translator, precision = self.translator, self.precision
        with limited_to(monotonic() + effort.within(max(_TRANSLATING_SECONDS, effort.elapsed() / 2))):
            translation = translator.finish()
        if aliases := guess_aliases(translation):
            translator.merge(aliases)
        watching = precision.carrying.precision != "coarse" and not precision.patient
        return Request(translator.finish(), watching, [translator.reaching(ending) for ending in self._endings])
