"""Hints: a search says which threads perform a trace, so that replay need not try every run."""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from twintrace.model.processes import Origin
from twintrace.model.queries import Side
from twintrace.model.traces import Attack, Chosen, Place, Trace

Where = Place | Origin | int | None
"""Which thread acts: the one at a place, one at a given `in` or `out`, one on a given line, or any (None)."""


class Hint(NamedTuple):
    """Says which run of a trace is the attack. Replay does not trust it, so a wrong hint confirms no false attack.

    `steps` has an item for each step of that run, silent ones included. The item names the thread that acts; or the
    sender and the receiver of an internal communication; or the thread that inserted a row and the one that gets it; or
    nobody, for the start of a phase. The steps in a phase that the trace skips come before the action that skips it.
    """

    side: Side
    steps: tuple[tuple[Where, ...], ...]

    @staticmethod
    def merging(
        side: Side, trace: Trace, actors: Sequence[Where], silent: Iterable[tuple[int, tuple[Where, ...]]]
    ) -> "Hint":
        """A hint made by interleaving the `actors`, one for each action of `trace`, with the `silent` steps.

        Each silent step is given as the number of actions before it, and the threads that take it.
        """
        steps = [() if action.phase else (actor,) for action, actor in zip(trace, actors, strict=False)]
        return Hint(side, tuple([step for _, step in sorted([*silent, *enumerate(steps)], key=itemgetter(0))]))


def hint_of(attack: Attack) -> Hint:
    """A hint that names each step of `attack` by where its `in`, `out`, `insert` or `get` is written."""
    steps = [step for step in attack.silent if not isinstance(step, Chosen)]
    silent = [(step.after, tuple([party.origin for party in step.parties])) for step in steps]
    return Hint.merging(attack.side, attack.trace, [event.origin for event in attack.events], silent)


def places_below(place: Place, count: int) -> list[Place]:
    """The places of the `count` threads that the one at `place` becomes."""
    return [place] if count == 1 else [(*place, number) for number in range(1, count + 1)]
