"""The rules that turn evidence into a verdict. No other code can make a `Judgement`.

| Rule                  | Evidence                                    | The kernel | `checked`             |
| --------------------- | ------------------------------------------- | ---------- | --------------------- |
| `by_certificate`      | The clauses that a saturation kept          | Checks it  | `proof`               |
| `by_witness`          | A run, and tests against the other side     | Checks it  | `replay`, witnessed   |
| `by_replay`           | An attack that `concrete/` has replayed     | Trusts it  | `replay`              |
| `by_finished_search`  | An exact search that ended without attack   | Trusts it  | None                  |
| `by_saturation_alone` | The word of the saturation, with no check   | Trusts it  | None                  |
| `by_agreement`        | A proof, and the reference's of that query  | Compares   | `reference`           |
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import InitVar, dataclass, replace
from typing import TYPE_CHECKING

from twintrace.analysis.completeness import standing_gap
from twintrace.analysis.features import Features
from twintrace.kernel.goals import Goal, RefusedError
from twintrace.model.horn import Certificate
from twintrace.model.queries import Problem, Side
from twintrace.model.results import Check, Decided, Engine, Result
from twintrace.model.traces import Attack

if TYPE_CHECKING:
    from twintrace.kernel.translation import Translator
    from twintrace.model.witnesses import Witness

_KERNEL = object()


@dataclass(frozen=True, eq=False)
class Judgement:
    """`problem` has this `attack`, or with none it holds. `engine` found the evidence."""

    maker: InitVar[object]
    problem: Problem
    engine: Engine
    attack: Attack | None = None
    checked: Check | None = None
    witnessed: bool = False

    def __post_init__(self, maker: object) -> None:
        if maker is not _KERNEL:
            raise RefusedError("only the kernel gives verdicts")

    @property
    def verdict(self) -> Decided:
        return "attack" if self.attack else "holds"

    def entered_in(self, result: Result) -> Result:
        """The only way from an `unknown` result to one with a verdict."""
        return replace(
            result,
            verdict=self.verdict,
            reason=None,
            engine=self.engine,
            attack=self.attack,
            checked=self.checked,
            witnessed=self.witnessed,
        )


@dataclass(frozen=True, slots=True)
class SearchRecord:
    """What a search says of itself when it ends."""

    goal: Goal
    engine: Engine
    exact_for: Features  # on a query with no other feature, it keeps an attack if there is one
    branches_left: int = 0  # parts of its tree that no worker has finished
    was_cut: bool = False  # it met a bound on the length of traces
    candidates: int = 0  # traces that it took for attacks, whether or not they replayed
    met_gap: bool = False  # it saw a rewrite rule give the attacker more than it could follow
    lead: Side | None = None  # a search by session looks only for the attacks of this side


def by_certificate(goal: Goal, translator: Translator, certificate: Certificate) -> Judgement:
    """Raises `Rejected` unless `certificate` proves the clauses of `goal`."""
    from twintrace.kernel.checker import check

    _require_translation_of(goal, translator)
    check(translator.finish(), certificate)
    return Judgement(_KERNEL, goal.original, "saturation", checked="proof")


def by_saturation_alone(goal: Goal, translator: Translator) -> Judgement:
    """Under `--no-check`, Prolog's answer that the clauses of `goal` do not give `bad` is taken on trust."""
    _require_translation_of(goal, translator)
    return Judgement(_KERNEL, goal.original, "saturation")


def _require_translation_of(goal: Goal, translator: Translator) -> None:
    if translator.problem is not goal.problem:
        raise RefusedError("the clauses are those of another query")
    goal.require(translator.SUPPORTS, "the translation to clauses")


def by_finished_search(records: Sequence[SearchRecord]) -> Judgement:
    """A goal holds if searches that are exact for it have covered all its attacks, and have met no candidate."""
    goal, engine = records[0].goal, records[0].engine
    for record in records:
        goal.require(record.exact_for, "this search")
        if record.goal is not goal or record.engine != engine:
            raise RefusedError("the searches are of different queries or engines")
        if record.branches_left or record.was_cut:
            raise RefusedError("the search has not seen its whole tree")
        if record.candidates:
            raise RefusedError("the search met a trace that it took for an attack")
        # The reference deduces in another way than Prolog, and reports all its own gaps.
        if record.met_gap or (engine != "reference" and standing_gap(goal.problem.theory)):
            raise RefusedError("the attacker may know more than the search has seen")
    leads = {record.lead for record in records}
    if None not in leads and not leads >= set(goal.problem.query.attacking_sides):
        raise RefusedError("the searches cover one inclusion only")
    return Judgement(_KERNEL, goal.original, engine)


def by_agreement(one: Judgement, other: Judgement) -> Judgement:
    """`one`, marked as confirmed if nothing has checked it and `other` is the reference's proof of the same query."""
    if one.problem is not other.problem or one.attack or other.attack:
        raise RefusedError("these are not two proofs of one query")
    if one.checked or one.engine == "reference" or other.engine != "reference":
        return one
    return Judgement(_KERNEL, one.problem, one.engine, checked="reference")


def by_replay(problem: Problem, attack: Attack, engine: Engine) -> Judgement:
    """Only replay makes an `Attack`, after it has run the trace on both sides. The kernel takes its word."""
    if attack.side not in problem.query.attacking_sides:
        raise RefusedError("a run of the right side is no attack on an inclusion")
    return Judgement(_KERNEL, problem, engine, attack, "replay")


def by_witness(goal: Goal, attack: Attack, witness: Witness, engine: Engine) -> Judgement:
    """Raises `InvalidWitness` if `witness` shows no attack, and `OutOfReach` if the kernel cannot tell."""
    from twintrace.kernel.attacks import SUPPORTS, check_witness

    goal.require(SUPPORTS, "the check of attacks")
    if (witness.side, witness.trace) != (attack.side, attack.trace):
        raise RefusedError("the witness is that of another attack")
    check_witness(goal.problem, witness)
    return Judgement(_KERNEL, goal.problem, engine, attack, "replay", witnessed=True)
