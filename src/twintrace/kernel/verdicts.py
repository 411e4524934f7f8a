"""The rules that turn evidence into a verdict. No other code can make a `Judgement`.

Each `by_` function is one rule. `by_certificate` and `by_witness` check their evidence. The other rules trust what a
procedure reports, once they have tested some conditions on it. `docs/internals/kernel.md` says what each verdict then
rests on.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import InitVar, dataclass, replace
from typing import TYPE_CHECKING, final

from twintrace.analysis.completeness import standing_gap
from twintrace.analysis.exchanges import are_exchanged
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


@final
@dataclass(frozen=True, eq=False)
class Judgement:
    """A verdict: `problem` has this `attack`, or holds if that is None. `engine` found the evidence."""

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
        """`result` with this verdict. No other code gives a `Result` a verdict other than `unknown`."""
        if (result.query, result.kind) != (self.problem.query.number, self.problem.query.kind):
            raise RefusedError("the result is that of another query")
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
    """What a search reports about itself when it ends. The kernel trusts the report."""

    goal: Goal
    engine: Engine
    exact_for: Features  # The search misses no attack on a query that has only these features.
    branches_left: int = 0  # The number of parts of its tree that no worker has finished.
    was_cut: bool = False  # It left out traces that may hold an attack, such as those longer than a bound.
    candidates: int = 0  # The number of traces that it took for attacks, whether or not replay confirmed them.
    met_gap: bool = False  # A rewrite rule let the attacker deduce messages that the search did not consider.
    lead: Side | None = None  # For a search by session: the only side whose runs it tried as attacks.


def by_certificate(goal: Goal, translator: Translator, certificate: Certificate) -> Judgement:
    """The goal holds if `certificate` shows that its clauses cannot derive `bad`. Raises `Rejected` if it does not."""
    from twintrace.kernel.checker import check

    _require_translation_of(goal, translator)
    check(translator.finish(), certificate)
    return Judgement(_KERNEL, goal.original, "saturation", checked="proof")


def by_saturation_alone(goal: Goal, translator: Translator) -> Judgement:
    """Under `--no-check`, the kernel trusts Prolog's answer that the clauses of `goal` cannot derive `bad`."""
    _require_translation_of(goal, translator)
    return Judgement(_KERNEL, goal.original, "saturation")


@final
class Saturated:
    """The solved clauses of `certificate` cover all the runs of the goal's process. Raises `Rejected` if they do not.

    Under `--no-check` the kernel is not `checking`, and trusts Prolog for that.
    """

    def __init__(self, goal: Goal, translator: Translator, certificate: Certificate, checking: bool) -> None:
        from twintrace.kernel.checker import check

        _require_translation_of(goal, translator, of_claims=True)
        if checking:
            check(translator.finish(), certificate)
        self._original, self._claims, self._is_checked = goal.original, translator.claims, checking
        self.conclusions = translator.conclusions(certificate.solved)


def by_claim(problem: Problem, saturated: Saturated) -> Judgement:
    """The claim of `problem` holds if each solved clause for the goals of its premises meets its conclusion."""
    claim, original = problem.query.claim, saturated._original
    if problem.query.left is not original.query.left or problem.theory is not original.theory:
        raise RefusedError("the clauses are those of another process")
    if claim is None or claim not in saturated._claims or next(saturated.conclusions.unmet(claim), None):
        raise RefusedError("the clauses do not meet this claim")
    return Judgement(_KERNEL, problem, "saturation", checked="proof" if saturated._is_checked else None)


def _require_translation_of(goal: Goal, translator: Translator, of_claims: bool = False) -> None:
    if (goal.original.query.claim is not None) != of_claims:
        raise RefusedError("this rule is for another kind of query")
    if translator.problem is not goal.problem:
        raise RefusedError("the clauses are those of another query")
    goal.require(translator.SUPPORTS, "the translation to clauses")


def by_finished_search(records: Sequence[SearchRecord]) -> Judgement:
    """A goal holds if searches that are exact for it have explored their whole trees and met no candidate attack."""
    if not records:
        raise RefusedError("no search has finished")
    goal, engine = records[0].goal, records[0].engine
    for record in records:
        goal.require(record.exact_for, "this search")
        if record.goal is not goal or record.engine != engine:
            raise RefusedError("the searches are of different queries or engines")
        if record.branches_left or record.was_cut:
            raise RefusedError("the search has not seen its whole tree")
        if record.candidates:
            raise RefusedError("the search met a trace that it took for an attack")
        # Prolog's deduction is incomplete in some theories. The reference deduces by itself, and raises an exception
        # where its own deduction is incomplete.
        if record.met_gap or (engine != "reference" and standing_gap(goal.problem.theory)):
            raise RefusedError("the attacker may know more than the search has seen")
    leads = {record.lead for record in records}
    if not (None in leads or leads >= set(goal.problem.query.attacking_sides) or are_exchanged(goal.problem)):
        raise RefusedError("the searches cover one inclusion only")
    return Judgement(_KERNEL, goal.original, engine)


def by_agreement(one: Judgement, other: Judgement) -> Judgement:
    """Marks the proof `one` as checked, if it was not yet and `other` is the reference's proof of the same query."""
    if one.problem is not other.problem or one.attack or other.attack:
        raise RefusedError("these are not two proofs of one query")
    if one.checked or one.engine == "reference" or other.engine != "reference":
        return one
    return Judgement(_KERNEL, one.problem, one.engine, checked="reference")


def by_replay(problem: Problem, attack: Attack, engine: Engine) -> Judgement:
    """Accept an attack on trust. An `Attack` is made only from a concrete run of its trace, once that is judged."""
    if attack.side not in problem.query.attacking_sides:
        raise RefusedError("a run of the right side is no attack on an inclusion")
    return Judgement(_KERNEL, problem, engine, attack, "replay")


def by_witness(goal: Goal, attack: Attack, witness: Witness, engine: Engine) -> Judgement:
    """Accept `attack` if `witness` proves it.

    Raises `InvalidWitness` if the witness shows no attack, and `OutOfReach` if the kernel cannot tell.
    """
    from twintrace.kernel.attacks import SUPPORTS, check_witness
    from twintrace.kernel.attacks.violations import CLAIM_SUPPORTS, check_violation

    supports, check = (CLAIM_SUPPORTS, check_violation) if goal.problem.query.claim else (SUPPORTS, check_witness)
    goal.require(supports, "the check of attacks")
    if (witness.side, witness.trace) != (attack.side, attack.trace):
        raise RefusedError("the witness is that of another attack")
    check(goal.problem, witness)
    return Judgement(_KERNEL, goal.problem, engine, attack, "replay", witnessed=True)
