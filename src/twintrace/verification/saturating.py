"""Proof by saturation: Python translates, Prolog saturates, and Python checks what it kept."""

from collections import Counter
from time import monotonic

from twintrace.engine.answers import EngineError, checked
from twintrace.engine.saturation import Request, read_certificate
from twintrace.model.clock import check_deadline, limited_to
from twintrace.model.horn import Certificate, Translation
from twintrace.model.limits import MAX_DEPTH
from twintrace.model.processes import Process
from twintrace.proofs.branches import TooLargeError
from twintrace.proofs.translation import Translator
from twintrace.verification.effort import Effort
from twintrace.verification.procedures import Conclusion, GaveUp, Subject, Turn

# A turn that just misses a proof is wasted, and the searches after it must compile the query. So turns are stretched.
_TRANSLATING_TURNS = 3
_SECONDS_PER_CLAUSE = 0.002
_MAX_STRETCHED_SECONDS = 1.5


class Saturation:
    """The translation goes on where the last turn left it. Prolog starts afresh in every turn.

    If the clauses prove too large, or with a `!` too slow, it tries names that carry no inputs, which are coarser.
    Once it has derived `bad`, `copies` says how many copies of each `!` that took, within one copy of those above it.
    """

    def __init__(self, effort: Effort, subject: Subject) -> None:
        self.copies: dict[Process, int] | None = None
        self._effort = effort
        self._subject = subject
        self._ignored: frozenset[int] = frozenset()
        self._is_coarse = self._was_coarse = False
        self._translator: Translator | None = None
        self._translated: tuple[Translation, Request] | None = None

    def turn(self, seconds: float) -> Turn:
        effort = self._effort
        if self._subject.refuted:
            return GaveUp("inconclusive", "the sides differ when run in lockstep")
        effort.engine = "saturation"
        until = monotonic() + seconds
        try:
            translation, request = self._translated = self._translated or self._translate(_TRANSLATING_TURNS * seconds)
        except TooLargeError as error:
            return self._given_up(str(error), until)
        except TimeoutError:
            check_deadline(effort.deadline)
            return None
        likely = min(_SECONDS_PER_CLAUSE * len(translation.clauses), _MAX_STRETCHED_SECONDS)
        match checked(effort.perform(request.task(effort.within(max(seconds, likely))))):
            case ["proved", certificate, reached]:
                return self._proved(translation, read_certificate(*certificate), reached)
            case ["nested", position] if position not in self._ignored:
                self._ignored |= {position}
                self._translator = self._translated = None
                return self.turn(left) if (left := until - monotonic()) > 0 else None
            case ["inconclusive", _] if self._is_coarse:
                return self._given_up("", until)
            case ["inconclusive", copies]:
                self.copies = self._counted(copies)
                return GaveUp(
                    "inconclusive", "saturation forgets order and lets roles repeat, and then the sides differ"
                )
            case ["unsupported", why]:
                return self._given_up(why, until)
            case ["timeout"]:
                if self._subject.problem.query.is_unbounded and not self._was_coarse:
                    self._switch()
                return None
            case answer:
                raise EngineError(f"the saturation answered {answer[0]}")

    def _given_up(self, why: str, until: float) -> Turn:
        if self._was_coarse and not self._is_coarse:
            return GaveUp("inconclusive", why)
        self._switch()
        return self.turn(left) if (left := until - monotonic()) > 0 else None

    def _switch(self) -> None:
        self._is_coarse, self._was_coarse = not self._is_coarse, True
        self._translator = self._translated = None

    def _counted(self, copies: list[list[list[int]]]) -> dict[Process, int]:
        """Each of `copies` lists a `!` and the identity of a copy, from the outermost inwards."""
        assert self._translator
        partners = self._translator.replications
        paths = {
            tuple([(partners[at], one) for at, one in copy[: end + 1]]) for copy in copies for end in range(len(copy))
        }
        siblings = Counter([(path[:-1], path[-1][0]) for path in paths])
        return {node: count for (_, pair), count in reversed(siblings.most_common()) for node in pair}

    def _translate(self, seconds: float) -> tuple[Translation, Request]:
        ignored = range(MAX_DEPTH + 1) if self._is_coarse else self._ignored
        translator = self._translator = self._translator or Translator(self._subject.problem, ignored)
        with limited_to(monotonic() + self._effort.within(seconds)):
            translation = translator.finish()
        return translation, Request(translation, [translator.reaching(end) for end in self._subject.endings.origins])

    def _proved(self, translation: Translation, certificate: Certificate, reached: list[int] | str) -> Conclusion:
        effort, subject = self._effort, self._subject
        effort.nodes += len(certificate.solved) + len(certificate.waiting)
        if effort.checking:
            _check(translation, certificate)
        origins = subject.endings.origins
        live = set(origins) if isinstance(reached, str) else {origins[number] for number in reached}
        dead = subject.endings.those(lambda origin: origin not in live)
        name = "saturation" + subject.suffix
        return Conclusion("saturation", name, dead=dead, checked="proof" if effort.checking else None)


def _check(translation: Translation, certificate: Certificate) -> None:
    from twintrace.proofs.checker import Rejected, check

    try:
        check(translation, certificate)
    except Rejected as reason:
        raise EngineError(f"the checker rejected the proof: {reason}") from reason
