"""The results that one run of `verify` has reached so far, each with the model and the query that it is about."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from twintrace.analysis.copies import asked_with_copies
from twintrace.model.errors import InputError
from twintrace.model.queries import Model, Query, Semantics
from twintrace.model.results import Result
from twintrace.model.traces import Attack

if TYPE_CHECKING:
    from twintrace.model.explanations import AttackExplanation, Explanation


@dataclass(frozen=True, slots=True)
class Answer:
    """A result, with the query that it answers and the semantics under which it was decided.

    `verbose` asks the text and the web page to show rule sets and node counts too. Those two formats show an attack
    from its `explanation`, which JSON does not need. `unexplained` holds an attack that there was no time to explain.
    """

    model: Model
    query: Query
    semantics: Semantics
    result: Result
    verbose: bool = False
    explanation: AttackExplanation | Explanation | None = None
    unexplained: Attack | None = None

    @staticmethod
    def of(model: Model, result: Result, verbose: bool) -> Answer:
        model = model.having(result.query)
        query = asked_with_copies(model, model.query(result.query), result.copies)
        return Answer(model, query, result.semantics, result, verbose)

    def plainly(self) -> Answer:
        """This answer, set to show only the verdict and the attacker's actions. It is then quick to format."""
        return replace(
            self,
            result=replace(self.result, attack=None),
            explanation=None,
            unexplained=self.unexplained or self.result.attack,
        )


@dataclass(slots=True)
class Findings:
    answers: list[Answer] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)


def gathered(models: Iterable[Model], results: Iterable[Result], errors: list[InputError], verbose: bool) -> Findings:
    """Pair each result with its model. A result of another model is refused: its line numbers would be wrong."""
    known = {(model.file, model.digest): model for model in models}
    answers = []
    for result in results:
        model = known.get((result.file, result.digest))
        if model is None:
            raise InputError("this result is of another model", result.file, hint="give the model that was verified")
        answers.append(Answer.of(model, result, verbose))
    return Findings(answers, errors)
