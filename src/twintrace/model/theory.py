"""A model's symbols, rewrite rules and equations."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from twintrace.model.terms import Kind, Symbol, Term, subterms


def _abridged(side: Term) -> str:
    """A side of a rule can be exponentially long, so a long one is cut short."""
    start = repr(side)[1:-1]
    return start if start.count("(") == start.count(")") else start + "..."


@dataclass(frozen=True, slots=True)
class Rule:
    """`left -> right`, where `right` has only variables of `left`. `tier` counts the `otherwise`s before it."""

    left: Term
    right: Term
    tier: int = 0

    def __str__(self) -> str:
        return f"{_abridged(self.left)} -> {_abridged(self.right)}"

    @property
    def builds(self) -> bool:
        """Whether `right` is neither ground nor a subterm of `left`. Only a destructor's rule may build."""
        has_variable = any(part.symbol.kind is Kind.VARIABLE for part in subterms(self.right))
        return has_variable and self.right not in set(subterms(self.left))


@dataclass(frozen=True, slots=True)
class Commutation:
    """`left = right`, where `right` is `left` with two variables swapped. No variable occurs twice in `left`."""

    left: Term
    right: Term

    def __str__(self) -> str:
        return f"{_abridged(self.left)} = {_abridged(self.right)}"

    @property
    def buried(self) -> list[Term]:
        """The private parts of its arguments, and the variables that are an argument of neither side.

        With none, whoever composes both sides can also build their arguments, so comparing the sides is no new test.
        """
        both = self.left.arguments + self.right.arguments
        return [
            part
            for part in subterms(*both)
            if part.symbol.private or (part.symbol.kind is Kind.VARIABLE and part not in both)
        ]


@dataclass(frozen=True, slots=True, eq=False)
class Theory:
    """Tuples and their projections are built in, and not listed.

    `rules` is keyed by the head of their left sides, and is in the order of tiers. A rule applies only if none of an
    earlier tier does, and those of one tier agree where they overlap. Where no rule applies, a destructor fails, and a
    constructor (one that an `equation` defines) stays as it is. No destructor occurs below the head of a rule, and a
    right side needs no rewriting but by `swaps`.

    `swaps` is keyed by their heads, which have no rules. A message that is an instance of one has two *forms* at its
    top, and no more: a swap's left side unifies with no other's, with no strict part of any that is not a variable, and
    with no such part of a rule's left side. No symbol in it has rules.
    """

    symbols: tuple[Symbol, ...]
    rules: Mapping[Symbol, tuple[Rule, ...]]
    commutations: Mapping[Symbol, tuple[Commutation, ...]] = field(default_factory=dict)

    def is_ordered(self, symbol: Symbol) -> bool:
        return any(rule.tier for rule in self.rules.get(symbol, ()))

    @property
    def is_subterm(self) -> bool:
        """Whether it is subterm convergent: no swap, no rules in order, and no rule that builds."""
        return not self.commutations and not any(
            rule.tier or rule.builds for rules in self.rules.values() for rule in rules
        )
