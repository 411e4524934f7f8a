"""Saturation for secrecy and correspondences. One saturation serves all the claims of a file about one process."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from threading import Lock
from typing import Any, NamedTuple

from twintrace.analysis.features import Feature
from twintrace.backend.answers import checked
from twintrace.backend.effort import Effort
from twintrace.backend.pool import Answer
from twintrace.backend.saturation import read_certificate, read_clauses, read_derivation
from twintrace.kernel.conclusions import Unmet
from twintrace.kernel.goals import REWIRABLE, Goal
from twintrace.kernel.verdicts import Saturated, by_claim
from twintrace.model.horn import Certificate, Clause, Message
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.pairing import Exit, Slot
from twintrace.model.properties import FALSE, Property
from twintrace.procedures.question import Conclusion, Question
from twintrace.procedures.saturation.attempts import NO_RUN, Attempt, Outcome, Reading, checking
from twintrace.procedures.saturation.refinement import Precision
from twintrace.procedures.violations import from_derivation

_MOST_SUSPECTS = 12  # At most so many clauses that do not meet a claim are tried as attacks on it.
_MOST_UNMET = 60  # At most so many are looked at in one go.
_MOST_ROUNDS = 8  # Each round asks about the pasts of more events, for one more level of a nested claim.

VACUOUS = "no run reaches the premise, so the query holds whatever its conclusion is. Check the tests before it."


class _OwnSlots(dict[Exit, Slot | None]):
    """The guess that gives each thread a slot of its own. With one process, no thread needs a partner."""

    def get(self, exit_: Exit, _: Any = None, /) -> Slot | None:
        return self.setdefault(exit_, Slot(len(self) + 1, len(self)))


class _Shared:
    """A saturation for some `claims`, which the threads of several queries take turns to advance.

    `suspects` has, for each claim, the derivations of the clauses that do not meet it and that were not tried yet.
    """

    def __init__(self, paired: Goal, precision: Precision, claims: tuple[Property, ...]) -> None:
        self.lock = Lock()
        self._paired = paired
        self.attempt = Attempt(paired, precision, [], claims)
        self.suspects: dict[Property, deque[tuple[list[Any], str]]] = {claim: deque() for claim in claims}
        self.end: Answer | None = None
        self._certificate: Certificate | None = None
        self._saturated: Saturated | None = None
        self._seen: dict[Property, set[tuple[int, Unmet]]] = {claim: set() for claim in claims}
        self._unmet: set[Property] = set()
        self._rounds = 0

    def advance(self, effort: Effort, seconds: float) -> None:
        answer = self.attempt.run(effort, seconds)
        if answer[0] == "proved":
            self._certificate = read_certificate(*answer[1])
            events = self._suspect(effort, self._certificate.solved)
            if events and self._rounds < _MOST_ROUNDS:
                self._rounds += 1
                self.attempt.ask_about(events)
                return
        elif answer[0] == "paused" and (request := self.attempt.request):
            goals = checked(effort.perform(request.listing_goals()))
            if goals[0] == "goals":
                self._suspect(effort, read_clauses(*goals[1]))
        self.end = None if answer[0] == "paused" else answer

    def _suspect(self, effort: Effort, solved: Mapping[int, Clause]) -> list[Message]:
        """Record the suspects among the `solved` clauses, and return the events whose pasts the claims need.

        The derivations for all claims are fetched now, since the worker that has them may be busy or gone later.
        """
        conclusions = self.attempt.translator.conclusions(solved)
        found: list[tuple[Property, Unmet]] = []
        events: list[Message] = []
        self._unmet.clear()
        for claim, seen in self._seen.items():
            for unmet in islice(conclusions.unmet(claim), _MOST_UNMET):
                self._unmet.add(claim)
                if unmet.event:
                    events.append(unmet.event)
                elif len(seen) < _MOST_SUSPECTS and (self._rounds, unmet) not in seen:
                    seen.add((self._rounds, unmet))
                    found.append((claim, unmet))
        numbers = sorted({number for _, unmet in found for number in unmet.clauses})
        if numbers and self.attempt.request:
            answer = checked(effort.perform(self.attempt.request.deriving(numbers)))
            derivations = dict(zip(numbers, answer[1] if answer[0] == "derived" else (), strict=False))
            for claim, unmet in found:
                self.suspects[claim].append(([derivations.get(one, "lost") for one in unmet.clauses], unmet.place))
        return events

    def saturated(self, effort: Effort) -> Saturated:
        """The kernel checks the certificate only once some claim needs it."""
        assert self._certificate is not None
        if self._saturated is None:
            effort.nodes += len(self._certificate.solved) + len(self._certificate.waiting)
            with checking():
                self._saturated = Saturated(self._paired, self.attempt.translator, self._certificate, effort.checking)
        return self._saturated

    def is_met(self, claim: Property) -> bool:
        return claim not in self._unmet


class ClaimProver:
    """One claim's view of a shared saturation of `goal`, which `paired_forms` gave."""

    def __init__(self, question: Question, goal: Goal, precision: Precision) -> None:
        query = question.goal.problem.query
        assert query.claim is not None
        self._question, self._goal, self._claim = question, goal, query.claim
        claims = (
            (query.claim,) if precision.is_for_one_claim else tuple(dict.fromkeys((*query.companions, query.claim)))
        )
        key, shared = (goal, precision, claims), question.effort.shared
        self._shared: _Shared = shared.get(key) or shared.setdefault(key, _Shared(goal, precision, claims))
        self.attempt = self._shared.attempt

    def run(self, seconds: float) -> Outcome:
        effort, shared, suspects = self._question.effort, self._shared, self._shared.suspects[self._claim]
        if not shared.lock.acquire(timeout=effort.within(seconds)):
            return ["paused"]
        try:
            if not (suspects or shared.end):
                shared.advance(effort, seconds)
            if suspects:
                return self._reading(*suspects.popleft())
            if shared.end and shared.end[0] == "proved":
                return self._proved(shared.saturated(effort)) if shared.is_met(self._claim) else ["exhausted"]
            return shared.end or ["paused"]
        finally:
            shared.lock.release()

    def attack(self, trace: PairedTrace, deadline: float) -> Conclusion | None:
        return from_derivation(self._question.goal.problem, self._goal.problem, trace, deadline)

    def _reading(self, derivations: list[Any], place: str) -> Reading:
        from twintrace.procedures.saturation.derivations import read

        if any(isinstance(derivation, str) for derivation in derivations):
            return NO_RUN
        uses = [read_derivation(*derivation) for derivation in derivations]
        return read(self._goal.problem.theory, self.attempt.translator.finish(), uses, place)

    def _proved(self, saturated: Saturated) -> Conclusion:
        is_vacuous = self._claim.conclusion != FALSE and saturated.conclusions.is_vacuous(self._claim)
        judgement = by_claim(self._question.goal.original, saturated)
        return Conclusion(judgement, "saturation", dead=frozenset(), warnings=(VACUOUS,) * is_vacuous)


class Form(NamedTuple):
    """A `goal` with a slot for each thread. Unless it `is_own`, its process has runs that the query's does not."""

    goal: Goal
    is_own: bool


def paired_forms(question: Question) -> Iterator[Form]:
    """The forms of the question's process that saturation can take, best first. Its other queries get the same goals.

    A passive attacker's handshakes multiply the clauses, so the form without them comes first. If the threads compare
    numbers, they hand the comparisons to the attacker, beyond one depth after another.
    """
    goal, shared = question.goal, question.effort.shared
    depths: Sequence[int | None] = [None]
    if features := goal.features - REWIRABLE - {Feature.TRACE_PROPERTY}:
        from twintrace.procedures.numbers import DEPTHS

        depths = DEPTHS if features == {Feature.NUMBER_ORDER} else ()
    for form in filter(None, (goal.without_handshakes(), goal)):
        for depth in depths:
            if asking := form if depth is None else form.with_questions(depth):
                key = goal.problem.theory, goal.problem.query.left, goal.original.query.left, form is goal, depth
                yield Form(shared.get(key) or shared.setdefault(key, asking.paired(_OwnSlots())), asking is goal)
