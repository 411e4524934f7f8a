"""A result beside the verdict that its model says it should have."""

from dataclasses import dataclass, field, fields

from twintrace.model.results import Decided, Result


@dataclass(frozen=True, slots=True)
class ExpectedResult(Result):
    """The result of a query whose `expect:` comment states the verdict `expected`."""

    expected: Decided = field(kw_only=True)

    @staticmethod
    def of(result: Result, expected: Decided) -> "ExpectedResult":
        return ExpectedResult(**{each.name: getattr(result, each.name) for each in fields(Result)}, expected=expected)
