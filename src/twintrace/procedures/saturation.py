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

# The translation to clauses may pause after this long, so that an easy attack does not wait for it.
_TRANSLATING_SECONDS = 0.3
# With a `!`, a turn is extended to this long for each clause, since a turn that ends just before the proof is wasted.
_SECONDS_PER_CLAUSE = 0.006
_MOST_STRETCH = 3  # An extended turn is at most this many times as long as the first turn.
_FORGETS = "saturation forgets order and lets roles repeat, and then the sides differ"

Precision = Literal["coarse", "lean", "fine", "patient"]
"""Which earlier inputs are arguments of a name's term in the clauses.

They are none (coarse), parts of them (lean), all (fine), or all with wider limits on the clauses (patient).
"""


class Saturation(Procedure):
    """Tries the `precisions` in turn. The translation resumes in the next turn, but Prolog starts afresh.

    It goes on to the next precision if this one is too coarse, or makes the clauses too large. With a `!` it also does
    so when a second turn runs out, since a saturation may diverge at one precision and end at another.
    """

    supports = Translator.SUPPORTS

    def __init__(self, question: Question, share: Share, goal: Goal, precisions: Sequence[Precision]) -> None:
        super().__init__(question, share, goal)
        # If a derivation of `bad` made this procedure give up, this is how many copies of each `!` it used.
        self.copies: dict[Process, int] | None = None
        self.hit_growth_limit = False  # If the clauses outgrew a limit, wider limits may still give a proof.
        self._precisions = list(precisions)
        # Names no longer carry the inputs at these positions, since through them a name became nested in itself.
        self._ignored_inputs: frozenset[int] = frozenset()
        self._timeouts: Counter[Precision] = Counter()  # This counts the turns that ran out of time at each precision.
        self._why = ""
        self._translator: Translator | None = None
        self._request: Request | None = None

    def may_soon_give_a_checked_proof(self) -> bool:
        """A proof is likely to be near if just one turn, the short first one, has run out of time."""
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
        prolog_request = request.prolog_request(self.effort.within(seconds), relaxed=precision == "patient")
        match checked(self.effort.perform(prolog_request)):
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
        """Why saturation cannot succeed, if another procedure has already shown that.

        A proof after pairing would also be a proof by session, so there is none if the sides differ by session. The
        exception is a trace inclusion, whose pairing may drop threads.
        """
        if self.question.differs_by_session and self.goal.original.query.kind != "trace_incl":
            return "the sides differ by session"
        return "the sides differ when run in lockstep" if self.question.differs_in_lockstep else None

    def _carrying(self, precision: Precision) -> Carrying:
        return Carrying(precision == "lean", range(MAX_DEPTH + 1) if precision == "coarse" else self._ignored_inputs)

    def _translated(self, translator: Translator) -> Request:
        """Continue the translation to clauses, and build the request for Prolog. Raises `TimeoutError` to pause.

        The time allowed grows with the time spent, so that even a slow step of the translation ends at last.
        """
        with limited_to(monotonic() + self.effort.within(max(_TRANSLATING_SECONDS, self.effort.elapsed() / 2))):
            translation = translator.finish()
        return Request(translation, [translator.reaching(ending) for ending in self.question.endings.origins])

    def _next_precision(self, why: str, seconds: float) -> Conclusion | GaveUp | Status:
        """Drop the current precision, which failed because of `why`, and try the next.

        If none is left, give up with the reason of the last precision other than `coarse`.
        """
        if self._precisions.pop(0) != "coarse":
            self._why = why
        self._translator = self._request = None
        return self.turn(seconds) if self._precisions else GaveUp("inconclusive", self._why)

    def _proved(self, translator: Translator, certificate: Certificate, reached: list[int] | str) -> Conclusion:
        """Conclude from a successful saturation.

        `reached` lists the numbers of the endings that some run may reach. It is a string if Prolog had no time to
        tell.
        """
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
    # This numbers the copies. A key is the number of the enclosing copy, the paired `!`s, and the copy's identity.
    numbers: dict[tuple[int, tuple[Process, Process], int], int] = {}
    for copy in copies:
        above = 0
        for replication, identity in copy:
            above = numbers.setdefault((above, translator.replications[replication], identity), len(numbers) + 1)
    siblings = Counter([(above, partners) for above, partners, _ in numbers])
    return {node: count for (_, partners), count in reversed(siblings.most_common()) for node in partners}
