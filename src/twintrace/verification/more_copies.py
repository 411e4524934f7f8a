"""Says whether an attack that was found under the option `copies` is also one on any number of copies."""

from contextlib import suppress

from twintrace.model.queries import Problem
from twintrace.model.traces import Attack

MAY_BE_ANSWERED = "more copies on the other side may answer this attack: without --copies, that is checked"
_NOTES = {
    True: "more copies on the other side answer this attack, so it is no attack on any number of sessions",
    False: "this is also an attack on any number of sessions",
    None: MAY_BE_ANSWERED,
}
_MOST_WORK = 10_000  # The note is not worth a long wait. This counts steps, as `Machine.work` does.


def note_on_more_copies(unbounded: Problem, attack: Attack) -> str:
    """The note for an `attack` on a bounded instance of the query `unbounded`."""
    from twintrace.concrete.replay import Replayer
    from twintrace.concrete.semantics.machine import OutOfWorkError

    with suppress(OutOfWorkError, TimeoutError, MemoryError):
        if not unbounded.query.by_session:
            replayer = Replayer(unbounded)
            with replayer.machine.allowing(_MOST_WORK):
                return _NOTES[replayer.is_answered(attack)]
    return MAY_BE_ANSWERED
