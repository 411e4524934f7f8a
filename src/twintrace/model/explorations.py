"""What exploring returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from twintrace.model.queries import Side


@dataclass(frozen=True, slots=True)
class Dependency:
    """A dependency constraint: one of the `inputs` must use one of the `handles`.

    The earliest of those handles is an output of move number `since`.
    """

    inputs: tuple[str, ...]
    handles: tuple[str, ...]
    since: int


@dataclass(frozen=True, slots=True)
class SymbolicTrace:
    """A trace with one of its constraint systems, in the paper's notation.

    `moves` holds the actions, such as `in(c,X1)` and `out(c,w1)`, grouped as the rule set made them: in blocks, or
    one by one. `dependencies` has one item per move. A `pruned` system has no solution that meets them.
    """

    moves: tuple[tuple[str, ...], ...]
    frame: tuple[str, ...]
    constraints: tuple[str, ...]
    dependencies: tuple[Dependency | None, ...]
    pruned: bool


@dataclass(frozen=True, slots=True)
class Exploration:
    """The result of exploring one side under a rule set.

    `counts` maps a number of visible actions to how many symbolic traces of that length have a solution.
    """

    rules: str
    side: Side
    counts: Mapping[int, int]
    traces: tuple[SymbolicTrace, ...] = ()  # This is empty unless the caller asked for the traces.
    file: str = field(default="", compare=False)  # The file of the model.


class OutOfMemoryError(TimeoutError):
    """An exploration stopped at the memory limit. The counts of `partial` are lower bounds."""

    def __init__(self, partial: Exploration) -> None:
        super().__init__("the traces do not fit in memory")
        self.partial = partial
