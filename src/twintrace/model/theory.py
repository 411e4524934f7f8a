"""A model's symbols and rewrite rules."""

from collections.abc import Mapping
from dataclasses import dataclass

from twintrace.model.terms import Symbol, Term


@dataclass(frozen=True, slots=True)
class Rule:
    """`left -> right`, where `right` is a strict subterm of `left`, or ground and in normal form."""

    left: Term
    right: Term


@dataclass(frozen=True, slots=True, eq=False)
class Theory:
    """A subterm-convergent theory. Tuples and their projections are built in, and not listed.

    `rules` is keyed by the head of their left sides. Where no rule applies, a destructor fails, and a constructor
    (one that an `equation` defines) stays as it is. No destructor occurs below the head of a rule.
    """

    symbols: tuple[Symbol, ...]
    rules: Mapping[Symbol, tuple[Rule, ...]]
