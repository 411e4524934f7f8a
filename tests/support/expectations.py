"""Models as tests: each query has a comment, `expect: holds` or `expect: attack`."""

import twintrace
from twintrace.syntax.expectations import read_expectations


def verify_as_expected(model, **options):
    """The results of `model`, after checking that each has the verdict that its comment states."""
    results = twintrace.verify(model, expect=True, **options)
    assert [result.verdict for result in results] == [result.expected for result in results]
    return results


def expected_verdicts(model):
    """For tests in which a procedure need not reach the stated verdict."""
    verdicts = read_expectations(model)
    assert all(isinstance(verdict, str) for verdict in verdicts), verdicts
    return verdicts
