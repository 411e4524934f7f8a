"""One saturation of a goal at one precision, from its translation to Prolog's answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import NamedTuple, Protocol

from twintrace.backend.answers import EngineError, checked
from twintrace.backend.effort import Effort
from twintrace.backend.pool import Answer
from twintrace.backend.saturation import Request
from twintrace.clock import check_deadline, limited_to
from twintrace.kernel.forms import Rejected
from twintrace.kernel.goals import Goal
from twintrace.kernel.translation import Translator
from twintrace.model.horn import Message
from twintrace.model.limits import TooLargeError
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.processes import Origin
from twintrace.model.properties import Property
from twintrace.procedures.question import Conclusion
from twintrace.procedures.saturation.aliases import guess_aliases
from twintrace.procedures.saturation.refinement import Precision

# The translation to clauses may pause after this long, so that an easy attack does not wait for it.
_TRANSLATING_SECONDS = 0.3


class Reading(NamedTuple):
    """What a derivation says. `trace` is None if it stands for no run.

    `reused` has the inputs to which it gave different messages in one copy. `obstacle` is the action that one side
    alone offers, or else the last action that the derivation needs.
    """

    trace: PairedTrace | None
    reused: frozenset[Origin]
    obstacle: Origin | None


NO_RUN = Reading(None, frozenset(), None)

Outcome = Conclusion | Reading | Answer
"""A proof, a derivation that stands in the way of one, or any other answer of `saturation_turn/3`."""


class Prover(Protocol):
    """Advances an `attempt` for one query, and knows what proves or refutes that kind of query."""

    attempt: Attempt

    def run(self, seconds: float) -> Outcome: ...

    def attack(self, trace: PairedTrace, deadline: float) -> Conclusion | None: ...


@contextmanager
def checking() -> Iterator[None]:
    """Makes an internal error of a certificate that the kernel rejects."""
    try:
        yield
    except Rejected as reason:
        raise EngineError(f"the checker rejected the proof: {reason}") from reason


class Attempt:
    """`endings` are the actions for which a proof also says whether they may run. `seconds` is the time spent.

    With `until_reached`, the attempt ends as soon as all of them may.
    """

    def __init__(
        self,
        goal: Goal,
        precision: Precision,
        endings: list[Origin],
        claims: Sequence[Property] = (),
        until_reached: bool = False,
    ) -> None:
        self.precision = precision
        self.seconds = 0.0
        self.translator = Translator(goal.problem, precision.carrying, precision.marked, claims)
        self._endings = endings
        self._until_reached = until_reached
        self.request: Request | None = None
        self._is_merged = self._has_started = False

    def run(self, effort: Effort, seconds: float) -> Answer:
        """Work for about `seconds`, and give the answer of `saturation_turn/3`."""
        started = monotonic()
        try:
            return self._run(effort, seconds)
        except TooLargeError as error:
            return ["unsupported", str(error)]
        finally:
            spent = monotonic() - started
            self.seconds += spent
            effort.saturating += spent

    def ask_about(self, events: Iterable[Message]) -> None:
        """Start again, with goals for the pasts of `events` too."""
        self.translator.ask_about(events)
        self.request, self._has_started = None, False

    def _run(self, effort: Effort, seconds: float) -> Answer:
        ends = monotonic() + seconds
        try:
            request = self.request = self.request or self._translated(effort)
        except TimeoutError:
            check_deadline(effort.deadline)
            return ["paused"]
        seconds = max(ends - monotonic(), seconds / 2)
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
        if not self._is_merged and (aliases := guess_aliases(translation)):
            translator.merge(aliases)
        self._is_merged = True
        watching = precision.carrying.precision != "coarse" and not precision.patient
        goals = [translator.reaching(ending) for ending in self._endings]
        return Request(translator.finish(), watching, goals, self._until_reached, precision.unrolls)
