"""What verifying returns."""

from dataclasses import dataclass, field
from typing import Literal

from twintrace.model.queries import QueryKind, Semantics
from twintrace.model.traces import Attack

Decided = Literal["holds", "attack"]
Verdict = Literal["holds", "attack", "unknown"]
Reason = Literal["timeout", "memory", "unsupported", "inconclusive", "interrupted", "error"]
Engine = Literal["search", "saturation", "reference"]
Check = Literal["replay", "proof", "reference"]


@dataclass(frozen=True, slots=True)
class CrossCheck:
    """A second engine's answer. `skipped` means that one of the two did not decide the query; `detail` says why."""

    status: Literal["agrees", "disagrees", "skipped"]
    verdict: Verdict
    attack: Attack | None = None
    detail: str = ""


@dataclass(frozen=True, slots=True)
class Bounded:
    """The verdict on a query when each `!` is replaced by `copies` copies."""

    copies: int
    verdict: Decided


@dataclass(frozen=True, slots=True)
class Obstacle:
    """Where saturation saw the two sides part. `text` is what the model says there."""

    line: int
    column: int
    text: str = ""


@dataclass(frozen=True, slots=True)
class Result:
    """The answer to one query. If `reason` is `error`, twintrace itself has failed."""

    file: str
    query: int
    kind: QueryKind
    verdict: Verdict
    engine: Engine
    seconds: float
    reason: Reason | None = None
    attack: Attack | None = None
    procedure: str = ""  # What decided the query, in a few words.
    rules: str | None = None  # The rule set that a search used.
    nodes: int = 0
    notes: tuple[str, ...] = ()  # Why it is unknown, why the reduction did not apply, or what a proof rests on.
    warnings: tuple[str, ...] = ()  # Signs that the model does not say what its author meant.
    cross_check: CrossCheck | None = None
    checked: Check | None = None  # What confirmed the verdict, apart from the engine that found it.
    refuted: bool = False  # An engine said `holds`, and a second one then found this attack.
    semantics: Semantics = "private"
    advice: tuple[str, ...] = ()  # What the user can try after `unknown`.
    asides: tuple[str, ...] = field(default=(), repr=False)  # The `notes` that only verbose output shows.
    digest: int = field(default=0, repr=False)  # The `Model.digest` of the model that was verified.
    copies: int | None = None  # The value of the option `copies`, if the query has a `!` that it bounded.
    bounded: Bounded | None = None  # If a query with `!` is `unknown`: the most copies for which it was decided.
    unbounded: bool = field(default=False, repr=False)  # The verdict is for any number of copies.
    witnessed: bool = False  # The kernel has confirmed the attack by itself, so it does not rest on replay.
    expected: Decided | None = None  # Under the option `expect`, the verdict that the comment of the query states.
    # If a query with `!` is `unknown`: no run with this many copies for each `!` is an attack, against any number.
    no_attack_up_to: int | None = None
    obstacle: Obstacle | None = None  # If the verdict is `unknown`: what kept saturation from a proof, if it knows.
    xor: str | None = None  # The function that the option `xor` has made exclusive or.


@dataclass(frozen=True, slots=True)
class Progress:
    """The state of a query that is still running. `share` estimates the part done, from 0 to 1."""

    file: str
    query: int
    engine: Engine
    seconds: float
    nodes: int
    share: float | None
