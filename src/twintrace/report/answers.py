"""What one run of `verify` has found so far."""

from dataclasses import dataclass, field

from twintrace.model.errors import InputError
from twintrace.model.queries import Model, Query, Semantics
from twintrace.model.results import Result


@dataclass(frozen=True, slots=True)
class Answer:
    """A result with the query that it answers, and the semantics under which it does.

    `verbose` asks text and page for the inner workings too.
    """

    model: Model
    query: Query
    semantics: Semantics
    result: Result
    verbose: bool = False


@dataclass(slots=True)
class Findings:
    answers: list[Answer] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)
