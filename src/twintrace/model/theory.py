"""A model's symbols, rewrite rules and equations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from twintrace.model.terms import Kind, Symbol, Term, subterms


def _abridged(side: Term) -> str:
    """One side of a rule as text, cut short if it is long. Written out in full, it could be exponentially long."""
    start = repr(side)[1:-1]
    return start if start.count("(") == start.count(")") else start + "..."


@dataclass(frozen=True, slots=True)
class Rule:
    """`left -> right`, where `right` has only variables of `left`. `tier` is the number of `otherwise`s before it."""

    left: Term
    right: Term
    tier: int = 0

    def __str__(self) -> str:
        return f"{_abridged(self.left)} -> {_abridged(self.right)}"

    @property
    def builds(self) -> bool:
        """Whether `right` is neither ground nor a subterm of `left`."""
        has_variable = any(part.symbol.kind is Kind.VARIABLE for part in subterms(self.right))
        return has_variable and self.right not in set(subterms(self.left))


@dataclass(frozen=True, slots=True)
class Commutation:
    """`left = right`, where `right` is `left` with two variables exchanged. No variable occurs twice in `left`.

    The usual example is Diffie-Hellman: `exp(exp(g,x),y) = exp(exp(g,y),x)`.
    """

    left: Term
    right: Term

    def __str__(self) -> str:
        return f"{_abridged(self.left)} = {_abridged(self.right)}"

    @property
    def buried(self) -> list[Term]:
        """The subterms that the attacker may lack even though it can compose both sides of the equation.

        They are the private subterms of the arguments, and the variables that are an argument of neither side. For
        example, x and y are buried in `e(p(x),q(y)) = e(p(y),q(x))`. If nothing is buried, whoever can compose both
        sides can also build their arguments, so comparing the sides is no new test.
        """
        both = self.left.arguments + self.right.arguments
        return [
            part
            for part in subterms(*both)
            if part.symbol.private or (part.symbol.kind is Kind.VARIABLE and part not in both)
        ]


class Xor(NamedTuple):
    """Exclusive or: the binary function `plus`, and the constant `zero` that is its unit. Both are public."""

    plus: Symbol
    zero: Symbol

    def operands(self, term: Term) -> list[Term]:
        """What `term` adds up when it is written flat: a, b and c for `xor(a,xor(b,c))`, and else just `term`."""
        found = []
        while term.symbol == self.plus:
            first, term = term.arguments
            found.append(first)
        return [*found, term]

    def sums_in(self, *terms: Term) -> list[Term]:
        """The sums in `terms` when they are written flat, innermost first. The tail of a longer sum does not count."""
        parts = list(subterms(*terms))
        inner = [argument for part in parts for argument in part.arguments[: 1 if part.symbol == self.plus else None]]
        whole = {*terms, *inner}
        return [part for part in parts if part.symbol == self.plus and part in whole]


@dataclass(frozen=True, slots=True, eq=False)
class Theory:
    """The symbols of a model, with their rules and equations. Tuples and projections are built in, and not listed.

    `rules` is keyed by the head of their left sides, and is in the order of tiers. A rule applies only if none of an
    earlier tier does, and those of one tier agree where they overlap. Where no rule applies, a destructor fails, and a
    constructor (one that an `equation` defines) stays as it is. No destructor occurs below the head of a rule, and if
    the arguments of a left side are in normal form then so is the right side, up to the commutation equations.

    `commutations` is keyed by head symbol too. No symbol in such an equation has rules. Its left side unifies neither
    with the left side of another, nor with a strict non-variable subterm of the left side of any rule or equation. So
    an instance of it has exactly two *forms* at its top.

    The symbols of `xor` are constructors among `symbols`. Its `plus` occurs in no left side of a rule, and in no
    equation.
    """

    symbols: tuple[Symbol, ...]
    rules: Mapping[Symbol, tuple[Rule, ...]]
    commutations: Mapping[Symbol, tuple[Commutation, ...]] = field(default_factory=dict)
    xor: Xor | None = None

    def is_ordered(self, symbol: Symbol) -> bool:
        """Whether `symbol` has rules that are tried in order, with `otherwise`."""
        return any(rule.tier for rule in self.rules.get(symbol, ()))

    def may_rewrite(self, symbol: Symbol) -> bool:
        """Whether a term with this head may evaluate to a message with another: by a rule, or as a sum that cancels."""
        return symbol in self.rules or bool(self.xor and symbol == self.xor.plus)

    @property
    def has_forms(self) -> bool:
        """Whether a message can be written in several ways that no rule rewrites: by commutation, or as a sum."""
        return bool(self.commutations or self.xor)

    @property
    def is_subterm(self) -> bool:
        """Whether it is subterm convergent: no commutation equation or sum, no `otherwise`, and no rule that builds."""
        return not self.has_forms and not any(
            rule.tier or rule.builds for rules in self.rules.values() for rule in rules
        )
