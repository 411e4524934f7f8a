"""Proof by saturation: the kernel translates the query, Prolog saturates the clauses, and the kernel checks them."""

from collections import Counter
from collections.abc import Sequence
from time import monotonic
from typing import Literal

from twintrace.algebra.horn.trees import TooLargeError
from twintrace.backend.answers import EngineError, checked
from twintrace.backend.saturation import Request, read_certificate
from twintrace.clock import check_deadline, limited_to
from twintrace.kernel.carrying import Carrying
from twintrace.kernel.goals import Goal
from twintrace.kernel.translation import Translator
from twintrace.kernel.verdicts import Judgement, by_certificate, by_saturation_alone
from twintrace.model.horn import Certificate
from twintrace.model.limits import MAX_DEPTH
from twintrace.model.processes import Process
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import Conclusion, GaveUp, Procedure, Question, Share

_TRANSLATING_SECONDS = 0.3  # the translation pauses after this long, so that an easy attack does not wait for it
# With a `!`, a turn is stretched to this much for each clause, since one that just misses a proof is wasted.
_SECONDS_PER_CLAUSE = 0.006
_MOST_STRETCH = 3  # times the length of the first turn
_FORGETS = "saturation forgets order and lets roles repeat, and then the sides differ"

Precision = Literal["coarse", "lean", "fine", "patient"]
"""What a name carries of the inputs before it: none, parts of them, all, or all with wider limits on the clauses."""


class Saturation(Procedure):
    """Tries the `precisions` in turn. The translation resumes in the next turn, but Prolog starts afresh.

    It goes on to the next precision if this one is too coarse, or makes the clauses too large. With a `!` it also does
    so when a second turn runs out, since a saturation may diverge at one precision and end at another.
    """

    supports = Translator.SUPPORTS

    def __init__(self, question: Question, share: Share, goal: Goal, precisions: Sequence[Precision]) -> None:
        super().__init__(question, share, goal)
        self.copies: dict[Process, int] | None = None  # of each `!`, in the derivation of `bad` that made it give up
        self.hit_growth_limit = False  # then wider limits may still give a proof
        self._precisions = list(precisions)
        self._ignored_inputs: frozenset[int] = frozenset()  # by position: through these, names came to hold themselves
        self._timeouts: Counter[Precision] = Counter()  # the turns that have run out, at each precision
        self._why = ""
        self._translator: Translator | None = None
        self._request: Request | None = None

    def may_soon_give_a_checked_proof(self) -> bool:
        """Only its first turn, which was short, has run out."""
        return self.effort.checking and self._timeouts.total() == 1

    def turn(self, seconds: float) -> Conclusion | GaveUp | Status:
        if why := self._why_it_must_fail():
            return GaveUp("inconclusive", why)
        self.effort.engine = "saturation"
        precision = self._precisions[0]
        translator = self._translator = self._translator or Translator(self.goal.problem, self._carrying(precision))
        try:
            request = self._request = self._request or self._translated(translator)
        except TooLargeError as error:
            return self._next_precision(str(error), seconds)
        except TimeoutError:
            check_deadline(self.effort.deadline)
            return Status.PAUSED
        if self.goal.problem.query.is_unbounded:
            likely_seconds = _SECONDS_PER_CLAUSE * len(translator.finish().clauses)
            seconds = max(seconds, min(likely_seconds, _MOST_STRETCH * self.share.first_seconds))
        match checked(self.effort.perform(request.task(self.effort.within(seconds), precision == "patient"))):
            case ["proved", certificate, reached]:
                return self._proved(translator, read_certificate(*certificate), reached)
            case ["nested", position] if position not in self._ignored_inputs:
                self._ignored_inputs |= {position}
                self.hit_growth_limit = True
                self._translator = self._request = None
                return Status.PAUSED
            case ["inconclusive", _] if precision == "coarse":
                return self._next_precision(_FORGETS, seconds)
            case ["inconclusive", copies]:
                self.copies = _copies_used(translator, copies)
                return GaveUp("inconclusive", _FORGETS)
            case ["unsupported", why]:
                self.hit_growth_limit = True
                return self._next_precision(why, seconds)
            case ["timeout"]:
                if self._timeouts[precision] and self.goal.problem.query.is_unbounded and self._precisions[1:]:
                    self._precisions.append(self._precisions.pop(0))
                    self._translator = self._request = None
                self._timeouts[precision] += 1
                return Status.RAN_OUT
            case answer:
                raise EngineError(f"the saturation answered {answer[0]}")

    def _why_it_must_fail(self) -> str | None:
        """A proof after pairing also holds by session, unless the pairing for an inclusion has dropped threads."""
        if self.question.differs_by_session and self.goal.original.query.kind != "trace_incl":
            return "the sides differ by session"
        return "the sides differ when run in lockstep" if self.question.differs_in_lockstep else None

    def _carrying(self, precision: Precision) -> Carrying:
        return Carrying(precision == "lean", range(MAX_DEPTH + 1) if precision == "coarse" else self._ignored_inputs)

    def _translated(self, translator: Translator) -> Request:
        """The slices grow, so that a step of the translation that takes longer than one of them ends at last."""
        with limited_to(monotonic() + self.effort.within(max(_TRANSLATING_SECONDS, self.effort.elapsed() / 2))):
            translation = translator.finish()
        return Request(translation, [translator.reaching(ending) for ending in self.question.endings.origins])

    def _next_precision(self, why: str, seconds: float) -> Conclusion | GaveUp | Status:
        """If none is left, the reason given is that of the finest."""
        if self._precisions.pop(0) != "coarse":
            self._why = why
        self._translator = self._request = None
        return self.turn(seconds) if self._precisions else GaveUp("inconclusive", self._why)

    def _proved(self, translator: Translator, certificate: Certificate, reached: list[int] | str) -> Conclusion:
        """`reached` numbers the endings that some run may reach, or is a string if Prolog had no time to tell."""
        self.effort.nodes += len(certificate.solved) + len(certificate.waiting)
        endings = self.question.endings
        live = set(endings.origins) if isinstance(reached, str) else {endings.origins[number] for number in reached}
        name = "saturation" if self.goal is self.question.goal else "saturation, after pairing the threads"
        return Conclusion(self._judged(translator, certificate), name, dead=endings.those(lambda at: at not in live))

    def _judged(self, translator: Translator, certificate: Certificate) -> Judgement:
        if not self.effort.checking:
            return by_saturation_alone(self.goal, translator)
        from twintrace.kernel.checker import Rejected

        try:
            return by_certificate(self.goal, translator, certificate)
        except Rejected as reason:
            raise EngineError(f"the checker rejected the proof: {reason}") from reason


def _copies_used(translator: Translator, copies: list[list[list[int]]]) -> dict[Process, int]:
    """For each `!`, the most copies of it that a derivation used within one copy of the `!` above.

    Each of `copies` lists the number of a `!` and the identity of a copy, from the outermost inwards.
    """
    numbers: dict[tuple[int, tuple[Process, Process], int], int] = {}  # each copy, by the number of the one above
    for copy in copies:
        above = 0
        for replication, identity in copy:
            above = numbers.setdefault((above, translator.replications[replication], identity), len(numbers) + 1)
    siblings = Counter([(above, partners) for above, partners, _ in numbers])
    return {node: count for (_, partners), count in reversed(siblings.most_common()) for node in partners}
