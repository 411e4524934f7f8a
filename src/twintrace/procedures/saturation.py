"""Proof by saturation: Python translates, Prolog saturates, and Python checks what it kept."""

from collections import Counter
from collections.abc import Iterator, Sequence
from time import monotonic
from typing import Literal

from twintrace.backend.answers import EngineError, checked
from twintrace.backend.effort import Effort
from twintrace.backend.saturation import Request, read_certificate
from twintrace.clock import check_deadline, limited_to
from twintrace.kernel.branches import TooLargeError
from twintrace.kernel.carrying import Carrying
from twintrace.kernel.translation import Translator
from twintrace.model.horn import Certificate, Translation
from twintrace.model.limits import MAX_DEPTH
from twintrace.model.processes import Process
from twintrace.procedures.search import Conclusion, GaveUp, Subject, Turn

# A turn that just misses a proof is wasted, and the searches after it must compile the query. So turns are stretched.
_TRANSLATING_TURNS = 3
_SECONDS_PER_CLAUSE = 0.002
_MAX_STRETCHED_SECONDS = 1.5
_LEAST_SECONDS_IF_PAIRED = 0.9
_STRETCH_IF_UNBOUNDED = 3
_LEAST_GROWTH = 1.5  # of a turn that is worth trying, over one that ran out
_FORGETS = "saturation forgets order and lets roles repeat, and then the sides differ"

Precision = Literal["coarse", "lean", "fine", "patient"]
"""Names carry no inputs; parts of them; all but those through which they nest; or all, within wider limits."""

FIRST_IF_UNBOUNDED: tuple[Precision, ...] = ("coarse", "lean")


class Saturation:
    """The translation goes on where the last turn left it. Prolog starts afresh in every turn.

    Each of the `precisions` is for when the one before is too coarse, makes the clauses too large, or with a `!` is too
    slow. Once it has derived `bad`, `copies` says how many copies of each `!` that took, within one copy of those above
    it. Once it has given up, `was_hasty` says whether patience could still give a proof.
    """

    def __init__(self, effort: Effort, subject: Subject, precisions: Sequence[Precision] = ("fine", "coarse")) -> None:
        self.copies: dict[Process, int] | None = None
        self.was_hasty = False
        self._effort = effort
        self._subject = subject
        self._precisions = list(precisions)
        self._ignored: frozenset[int] = frozenset()
        self._is_hurried = bool(subject.pairing) and not subject.problem.query.is_unbounded  # in its first turn
        self._too_short: dict[Precision, float] = {}  # the seconds of the last turn that ran out
        self._why = ""
        self._translator: Translator | None = None
        self._translated: tuple[Translation, Request] | None = None

    def turn(self, seconds: float) -> Turn:
        effort, precision = self._effort, self._precisions[0]
        if why := self._subject.hopeless:
            return GaveUp("inconclusive", why)
        effort.engine = "saturation"
        until = monotonic() + seconds
        is_hurried, self._is_hurried = self._is_hurried, False
        try:
            self._translated = self._translated or self._translate(seconds * (1 if is_hurried else _TRANSLATING_TURNS))
        except TooLargeError as error:
            return self._given_up(str(error), seconds)
        except TimeoutError:
            check_deadline(effort.deadline)
            return None
        translation, request = self._translated
        stretched = seconds if is_hurried else max(seconds, self._likely_seconds(translation))
        if stretched < _LEAST_GROWTH * self._too_short.get(precision, 0):
            check_deadline(effort.deadline)
            return None
        match checked(effort.perform(request.task(effort.within(stretched), precision == "patient"))):
            case ["proved", certificate, reached]:
                return self._proved(translation, read_certificate(*certificate), reached)
            case ["nested", position] if position not in self._ignored:
                self._ignored |= {position}
                self.was_hasty = True
                self._translator = self._translated = None
                return self.turn(left) if (left := until - monotonic()) > 0 else None
            case ["inconclusive", _] if precision == "coarse":
                return self._given_up(_FORGETS, seconds)
            case ["inconclusive", copies]:
                self.copies = self._counted(copies)
                return GaveUp("inconclusive", _FORGETS)
            case ["unsupported", why]:
                self.was_hasty = True
                return self._given_up(why, seconds)
            case ["timeout"]:
                was_slow, self._too_short[precision] = precision in self._too_short, stretched
                if was_slow and self._subject.problem.query.is_unbounded and self._precisions[1:]:
                    self._precisions.append(self._precisions.pop(0))
                    self._translator = self._translated = None
                return None
            case answer:
                raise EngineError(f"the saturation answered {answer[0]}")

    def translates_within(self, seconds: float) -> bool:
        """Starts on the translation ahead of the first turn, which goes on from there."""
        try:
            self._translated = self._translated or self._translate(seconds)
        except (TooLargeError, TimeoutError):
            check_deadline(self._effort.deadline)
        return self._translated is not None

    def _likely_seconds(self, translation: Translation) -> float:
        likely = min(_SECONDS_PER_CLAUSE * len(translation.clauses), _MAX_STRETCHED_SECONDS)
        if self._subject.problem.query.is_unbounded:
            return _STRETCH_IF_UNBOUNDED * likely
        return max(likely, _LEAST_SECONDS_IF_PAIRED) if self._subject.pairing else likely

    def _given_up(self, why: str, seconds: float) -> Turn:
        """On one precision. If none is left, the reason is that of the finest."""
        if self._precisions.pop(0) != "coarse":
            self._why = why
        self._translator = self._translated = None
        return self.turn(seconds) if self._precisions else GaveUp("inconclusive", self._why)

    def _counted(self, copies: list[list[list[int]]]) -> dict[Process, int]:
        """Each of `copies` lists a `!` and the identity of a copy, from the outermost inwards."""
        assert self._translator
        partners = self._translator.replications
        numbers: dict[tuple[int, tuple[Process, Process], int], int] = {}  # each copy, by the number of the one above
        for copy in copies:
            above = 0
            for at, identity in copy:
                above = numbers.setdefault((above, partners[at], identity), len(numbers) + 1)
        siblings = Counter([(above, pair) for above, pair, _ in numbers])
        return {node: count for (_, pair), count in reversed(siblings.most_common()) for node in pair}

    def _translate(self, seconds: float) -> tuple[Translation, Request]:
        precision = self._precisions[0]
        carrying = Carrying(precision == "lean", range(MAX_DEPTH + 1) if precision == "coarse" else self._ignored)
        translator = self._translator = self._translator or Translator(self._subject.problem, carrying)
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


def with_whole_inputs(effort: Effort, subject: Subject) -> Iterator[Saturation]:
    """What is left to try on a query with a `!`, each for when the one before has given up."""
    saturation = Saturation(effort, subject, ("fine",))
    yield saturation
    if saturation.was_hasty:
        yield Saturation(effort, subject, ("patient",))


def _check(translation: Translation, certificate: Certificate) -> None:
    from twintrace.kernel.checker import Rejected, check

    try:
        check(translation, certificate)
    except Rejected as reason:
        raise EngineError(f"the checker rejected the proof: {reason}") from reason
