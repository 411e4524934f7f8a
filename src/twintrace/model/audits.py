"""What the audit of a rule set returns."""

from dataclasses import dataclass
from typing import Literal

from twintrace.model.traces import Attack


@dataclass(frozen=True, slots=True)
class Drop:
    """Where a rule set stops following a trace. The steps of the trace count from 1.

    The rules follow the trace for `after` steps. Then they offer no move along it (`missing`), or the move that leads
    to `step` is `pruned` or `ended`. If that move has a dependency constraint, the constraint asks it to use an output
    of step `since` or later.
    """

    how: Literal["missing", "pruned", "ended"]
    after: int
    step: int
    since: int | None = None


@dataclass(frozen=True, slots=True)
class Audit:
    """The result of auditing a rule set. `models` models were tried, and the largest had `blocks` blocks.

    If the rules are `unsound`, they lose every attack on the model whose text is `counterexample`. `attack` is one of
    the lost attacks, and `dropped` says where the rules stop following it.
    """

    rules: str
    verdict: Literal["unsound", "passed"]
    models: int
    blocks: int
    counterexample: str | None = None
    attack: Attack | None = None
    dropped: Drop | None = None
