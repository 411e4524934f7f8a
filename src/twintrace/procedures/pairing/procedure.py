"""Pairing as a task of the scheduler, so that its time counts and a guess is made only when it is needed."""

from collections.abc import Callable, Iterator

from twintrace.kernel.goals import REWIRABLE
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.pairing.pairings import Pairing, pairings
from twintrace.procedures.question import GaveUp, Procedure, Question, Share


class NextPairing(Procedure):
    """Hands one guess to `use`, which starts the procedures for it.

    `use` also receives the guesses that are left. To get the next, it starts this procedure again with those.
    """

    supports = REWIRABLE

    def __init__(
        self,
        question: Question,
        share: Share,
        use: Callable[[Pairing, Iterator[Pairing]], None],
        guesses: Iterator[Pairing] | None = None,
    ) -> None:
        super().__init__(question, share)
        self._use = use
        self._guesses = guesses

    def turn(self, seconds: float) -> GaveUp | Status:
        guesses = self._guesses or pairings(self.goal)
        if pairing := next(guesses, None):
            self._use(pairing, guesses)
        elif self._guesses is None:
            return GaveUp("inconclusive", "saturation needs determinate processes, and their threads do not pair up")
        return Status.FINISHED
