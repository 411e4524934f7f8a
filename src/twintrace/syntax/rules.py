"""Collects rules and equations, and refuses any that break the conditions of `Theory`."""

from collections.abc import Iterable
from typing import TypeVar, assert_never

from twintrace.algebra.overlaps import Law, is_variable
from twintrace.model.errors import InputError
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Commutation, Rule, Theory
from twintrace.syntax.confluence import Disagreement, Fault, Overlap, Reducible, RuleInCommutation, TooHard, find_fault
from twintrace.syntax.constants import probable_variables
from twintrace.syntax.equations import is_commutation, unsupported
from twintrace.syntax.source import Site, quote

_Law = TypeVar("_Law", bound=Law)


class RuleBook:
    """The rules and equations of a model. `add` checks each one by itself, and `finish` checks them together."""

    def __init__(self) -> None:
        self._sites: dict[Law, Site] = {}

    def add(self, site: Site, left: Term, right: Term, tier: int, inner: Iterable[tuple[Site, Symbol, bool]]) -> None:
        """Add a rule or an equation. `tier` counts the `otherwise`s before it.

        `inner` lists the symbols of both sides, except the head of the left side. Each comes with its site, and with
        whether it is on the right side.
        """
        is_equation = left.symbol.kind is Kind.CONSTRUCTOR
        law = Commutation(left, right) if is_equation and is_commutation(left, right) else Rule(left, right, tier)
        self._sites.setdefault(law, site)
        for at, symbol, on_the_right in inner:
            if not _may_stand_inside(symbol, on_the_right or isinstance(law, Commutation)):
                raise self._misplaced(law, at, symbol)
        if isinstance(law, Rule):
            self._check_right_side(law)

    def terms(self) -> list[Term]:
        return [side for law in self._sites for side in (law.left, law.right)]

    def unchecked(self, symbols: tuple[Symbol, ...]) -> Theory:
        """The theory of the rules and equations added so far, which `finish` may yet refuse."""
        rules = [law for law in self._sites if isinstance(law, Rule)]
        return Theory(symbols, _by_head(rules), _by_head([law for law in self._sites if isinstance(law, Commutation)]))

    def finish(self, symbols: tuple[Symbol, ...]) -> Theory:
        """Check all the rules together, since a later equation may overlap an earlier rule, and give the theory."""
        rules = [law for law in self._sites if isinstance(law, Rule)]
        commutations = [law for law in self._sites if isinstance(law, Commutation)]
        if fault := find_fault(rules, commutations):
            raise self._refuse(*self._explain(fault))
        return self.unchecked(symbols)

    def _explain(self, fault: Fault) -> tuple[Law, str, str]:
        """The rule or equation to blame, what is wrong with it, and a hint."""
        match fault:
            case RuleInCommutation(commutation, rule):
                name = quote(rule.left.symbol.name)
                hint = (
                    "no function in a commutation equation may have a rule: "
                    "XOR, inverses and neutral elements are not supported"
                )
                return commutation, f"holds {name}, which {self._cite(rule)} rewrites", hint
            case Overlap(law, part, other):
                rival = "itself" if other is law else self._cite(other)
                return law, f"overlaps {rival} at {_quote(part)}", _overlap_hint(fault)
            case Reducible(rule, other) if rule.builds:
                hint = "a rule must give a message that no equation reduces: build it with another function"
                return rule, f"builds a term that {self._cite(other)} may rewrite", hint
            case Reducible(rule, _):
                return rule, "has a right side that is not in normal form", "write the term that it reduces to"
            case Disagreement(rule, other, term, (one, two)):
                rival = "itself" if other is rule else self._cite(other)
                hint = "rules that overlap must lead to the same result"
                if rule.left.symbol.kind is other.left.symbol.kind is Kind.DESTRUCTOR:
                    hint += ": to try one first, put `otherwise` between them"
                return rule, f"disagrees with {rival}: {_quote(term)} gives both {_quote(one)} and {_quote(two)}", hint
            case TooHard(law):
                return law, "has too many overlaps to check that they agree", "use fewer or smaller rules"
            case _:
                assert_never(fault)

    def _cite(self, law: Law) -> str:
        return f"{_spell(law)} ({self._sites[law].cite()})"

    def warnings(self, theory: Theory) -> tuple[str, ...]:
        """A warning for each constant that was probably meant as a variable, at the first rule that uses it so."""
        found: dict[Term, str] = {}
        for rule, constant in probable_variables(theory):
            line = self._sites[rule].cite()
            found.setdefault(
                constant,
                f"{_quote(constant)} is a constant, so the rule {_spell(rule)} at {line} applies to that one "
                "value only. If it is meant as a variable, rename it in the rule.",
            )
        return tuple(found.values())

    def _misplaced(self, law: Law, site: Site, symbol: Symbol) -> InputError:
        name = quote(symbol.name)
        if symbol.kind is Kind.NAME:
            hint = f"if {name} is meant as a variable, rename it in the rule; if not, declare it with `const`"
            return self._refuse(law, f"holds the free name {name}", hint, site)
        hint = "a destructor may only be the head of a left side: match what it takes apart, or call it in a process"
        return self._refuse(law, f"holds the destructor {name} inside", hint, site)

    def _check_right_side(self, rule: Rule) -> None:
        inside = set(subterms(*rule.left.arguments))
        variables = [part for part in subterms(rule.right) if is_variable(part)]
        for variable in variables:
            if variable not in inside:
                hint = f"if {_quote(variable)} is a constant, declare it with `const` before the rule"
                raise self._refuse(rule, f"has the variable {_quote(variable)} on its right side only", hint)
        if variables and rule.right not in inside and rule.left.symbol.kind is Kind.CONSTRUCTOR:
            raise self._refuse(rule, *unsupported(rule.left, rule.right))

    def _refuse(self, law: Law, fault: str, hint: str, site: Site | None = None) -> InputError:
        noun = "equation" if isinstance(law, Commutation) else "rule"
        return (site or self._sites[law]).error(f"the {noun} {_spell(law)} {fault}", hint)


def _by_head(laws: list[_Law]) -> dict[Symbol, tuple[_Law, ...]]:
    by_head: dict[Symbol, list[_Law]] = {}
    for law in laws:
        by_head.setdefault(law.left.symbol, []).append(law)
    return {head: tuple(group) for head, group in by_head.items()}


def _overlap_hint(fault: Overlap) -> str:
    law, part, other = fault
    if isinstance(other, Rule):
        return "where rules are in order, no equation may rewrite a part of their left sides"
    if isinstance(law, Rule):
        return "a rule may not take apart a message that has two forms: put a variable there, and repeat it to compare"
    if other is law:
        return (
            "equations that overlap themselves are not supported: for Diffie-Hellman, declare the generator first, "
            "as in `const g.`, and write `exp(exp(g,x),y) = exp(exp(g,y),x)`"
        )
    if part is law.left:
        return "a message may have two forms at most: keep one of the two equations"
    return "no commutation equation may apply inside another, as with three exponents: give each its own functions"


def _may_stand_inside(symbol: Symbol, on_the_right: bool) -> bool:
    """Whether `symbol` may occur below the head of a rule.

    A free name in a left side is refused, since it may be meant as a variable. In a right side or in a commutation
    equation, a public free name acts as a constant.
    """
    if symbol.kind is Kind.NAME:
        return on_the_right and not symbol.private
    return symbol.kind is not Kind.DESTRUCTOR


def _beginning(term: Term) -> str:
    """The first characters of `term`. The whole text of an instance of a rule can be exponentially long."""
    return repr(term)[1:-1]


def _quote(term: Term) -> str:
    return quote(_beginning(term))


def _spell(law: Law) -> str:
    sign = "->" if law.left.symbol.kind is Kind.DESTRUCTOR else "="
    return quote(f"{_beginning(law.left)} {sign} {_beginning(law.right)}")
