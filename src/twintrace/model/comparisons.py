"""What comparing twintrace with other deciders returns."""

from dataclasses import dataclass, field
from typing import Literal

from twintrace.model.queries import QueryKind
from twintrace.model.results import Reason, Result, Verdict

PeerName = Literal["deepsec", "proverif"]
PEER_TITLES: dict[PeerName, str] = {"deepsec": "DeepSec", "proverif": "ProVerif"}


@dataclass(frozen=True, slots=True)
class Opinion:
    """The answer of the decider `by` to one query. For `unknown`, `reason` says why, and `detail` may say more."""

    by: str
    verdict: Verdict
    seconds: float | None  # None if it was not run.
    reason: Reason | Literal["refused", "unproved"] | None = None
    detail: str = ""
    exported: bool = False  # A peer was given an export, and not the model's own text.


@dataclass(frozen=True, slots=True)
class ComparedQuery:
    """The opinions on one query. The first is that of twintrace with its default engine."""

    file: str
    query: int
    kind: QueryKind
    opinions: tuple[Opinion, ...]
    # If the opinions conflict, a result with a replayed attack, which shows who is right.
    settled_by: Result | None = None
    has_internal_error: bool = field(default=False, repr=False)

    @property
    def conflict(self) -> bool:
        return {"holds", "attack"} <= {opinion.verdict for opinion in self.opinions}
