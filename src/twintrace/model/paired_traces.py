"""A trace of a paired query, such as a derivation of `bad` suggests. Nothing in it is trusted."""

from collections.abc import Hashable
from typing import Literal, NamedTuple

from twintrace.model.terms import Term


class PairedStep(NamedTuple):
    """An input, an output, or the start of a copy, on a `channel` of a slot. That of a start is `Replicate.channel`.

    `copies` has a session identifier for each `!` above the step, the outermost first. For the start of a copy, the
    last one is that of the new copy. Only an input has a `recipe`. In it, handle n stands for the n-th output of the
    trace, and the attacker's names count from 1.
    """

    kind: Literal["in", "out", "copy"]
    channel: Term
    copies: tuple[Hashable, ...] = ()
    recipe: Term | None = None
    phase: int = 0


PairedTrace = tuple[PairedStep, ...]
