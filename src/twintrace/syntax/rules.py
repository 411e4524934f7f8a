"""Collects rules and equations, and refuses any that break the conditions of `Theory`."""

from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import TypeVar, assert_never

from twintrace.algebra.overlaps import Law, is_variable
from twintrace.model.errors import InputError
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Commutation, Rule, Theory, Xor
from twintrace.syntax.confluence import (
    Disagreement,
    Fault,
    Overlap,
    Reducible,
    RuleInCommutation,
    TooHard,
    blamed,
    find_fault,
)
from twintrace.syntax.constants import probable_variables
from twintrace.syntax.equations import by_preference, can_rewrite, is_commutation, unsupported
from twintrace.syntax.source import Site, quote
from twintrace.syntax.xor import Declared, Equation, XorFinder
from twintrace.syntax.xor_laws import cancelled, follows, holds_sum, is_binary_function, normal_form, stated

_Law = TypeVar("_Law", bound=Law)

# The most choices of directions for the equations that are tried before the model is refused.
_MOST_ORIENTATIONS = 16
# The most errors that are put off. Each holds its line, which may be as long as the file.
_MOST_DOUBTFUL = 64
_NO_DIRECTION = (
    "can rewrite in neither direction",
    "one side must apply a function, hold every variable and no free name, and be no part of the other side",
)


class RuleBook:
    """The rules and equations of a model. Each is checked as it is added, and `finish` checks them together.

    `named_xor` is the value of `--xor`. Call `settle` once all the declarations are read.
    """

    def __init__(self, named_xor: str | None = None) -> None:
        self.finder = XorFinder(named_xor)
        self.xor: Xor | None = None
        self.xor_warnings: list[str] = []
        # The equations that are refused, unless the later ones show that they are laws of exclusive or.
        self._doubtful: dict[Equation, InputError] = {}
        self._sites: dict[Law, Site] = {}
        # For each equation that could rewrite in either direction: the direction in use, and the other one.
        self._reverse: dict[Law, Rule] = {}
        self._written: set[Law] = set()  # Of those directions, the ones that go from left to right.

    def add(self, site: Site, left: Term, right: Term, tier: int, inner: Iterable[tuple[Site, Symbol, bool]]) -> None:
        """Add the rule of a destructor. `tier` counts the `otherwise`s before it.

        `inner` lists the symbols of both sides, except the head of the left side. Each comes with its site, and with
        whether it is on the right side.
        """
        rule = Rule(left, right, tier)
        self._sites.setdefault(rule, site)
        self._check_symbols(rule, inner)
        self._check_variables(rule)

    def add_equation(
        self,
        site: Site,
        left: Term,
        right: Term,
        inner: Sequence[tuple[Site, Symbol, bool]],
        data: Container[Symbol] = (),
    ) -> None:
        """Add an equation, as a commutation equation or as a rule in one of its two directions.

        `inner` is as for `add`, but includes the head of the left side. No rule may rewrite a symbol in `data`.
        """
        self.finder.equations.append(equation := Equation(site, left, right))
        try:
            self._add_equation(equation, inner, data)
        except InputError as error:
            may_hold_a_sum = any(is_binary_function(part.symbol) for part in subterms(left, right))
            if not may_hold_a_sum or len(self._doubtful) >= _MOST_DOUBTFUL:
                raise
            self._doubtful[equation] = error

    def _add_equation(
        self, equation: Equation, inner: Sequence[tuple[Site, Symbol, bool]], data: Container[Symbol]
    ) -> None:
        site, left, right = equation
        written = Rule(left, right)
        heads = [side.symbol for side in (left, right) if side.arguments and side.symbol.kind is Kind.CONSTRUCTOR]
        if all(head in data for head in heads):
            raise site.error(
                "one side of an equation must apply a function" + " that is not `[data]`" * bool(heads),
                "tuples, data and constants cannot be rewritten: for two constants that are equal, use just one",
            )
        if is_commutation(left, right):
            self._sites.setdefault(Commutation(left, right), site)
            self._check_symbols(Commutation(left, right), inner)
            return
        if can_rewrite(left, right):
            # A free name on the left may be meant as a variable, so it is no reason to turn the equation round.
            self._check_symbols(written, inner)
        directions = [
            rule
            for rule in (written, Rule(right, left))
            if rule.left.symbol not in data
            and can_rewrite(rule.left, rule.right)
            and all(_may_stand_inside(symbol, on_the_right == (rule is written)) for _, symbol, on_the_right in inner)
        ]
        fault = unsupported(left, right)
        if fault or not directions:
            self._sites.setdefault(written, site)
            self._check_symbols(written, [(at, symbol, True) for at, symbol, _ in inner])
            if not fault and left.symbol in heads:
                self._check_variables(written)
            raise self._refuse(written, *(fault or _NO_DIRECTION))
        best, *other = by_preference(directions)
        self._sites.setdefault(best, site)
        if other:
            self._reverse[best] = other[0]
            self._written.add(written)

    def redeclared(self, declared: Declared) -> dict[str, Symbol]:
        """The identifiers to which exclusive or gives another meaning. If there are any, read the model again."""
        xor = self.finder.find(declared)
        return self.finder.redeclared(xor, self._destructor_rules()) if xor else {}

    def settle(self, declared: Declared) -> list[Symbol]:
        """Put exclusive or in the place of its laws, if the model has one, and refuse the doubtful equations left.

        Gives the symbols that the model lacks: under `--xor`, that may be the unit.
        """
        self.xor = self.finder.find(declared)
        if self.xor:
            self._take_sums_out(self.xor)
            self.xor_warnings += self.finder.warnings(self.xor, declared)
        if self._doubtful:
            # An equation that is no law comes first: it may be a law that is mistyped, and so seems to be missing.
            equation = min(self._doubtful, key=lambda each: stated(each.left, each.right) is not None)
            raise self._advised(self._doubtful[equation], [equation])
        return [symbol for symbol in self.xor or () if symbol not in declared.symbols]

    def _advised(self, error: InputError, laws: Sequence[Law | Equation]) -> InputError:
        """`error` with the way to exclusive or in its hint, if the `laws` that it blames look like an attempt at it."""
        advice = None if self.xor else self.finder.advice([(law.left, law.right) for law in laws])
        hint = f"{error.hint}. {advice}" if advice else error.hint
        return InputError(error.message, error.file, error.line, error.column, hint, error.excerpt)

    def _destructor_rules(self) -> list[Rule]:
        return [rule for rule in _by_kind(self._sites)[0] if rule.left.symbol.kind is Kind.DESTRUCTOR]

    def _take_sums_out(self, xor: Xor) -> None:
        """Leave no sum but on the right side of a destructor's rule, and that in its normal form."""
        name = quote(xor.plus.name)
        for equation in self.finder.equations:
            site, left, right = equation
            if not holds_sum(xor.plus, left, right):
                continue
            for law in (Rule(left, right), Rule(right, left), Commutation(left, right)):
                self._sites.pop(law, None)
                self._reverse.pop(law, None)
            self._doubtful.pop(equation, None)
            if follows(xor, left, right):
                continue
            spelt = _spell(Commutation(left, right))
            if not self.finder.replaces(xor, equation):
                raise site.error(
                    f"the equation {spelt} holds the exclusive or {name}, and does not follow from its laws",
                    "no other equation may hold a sum: to compute one, use a `reduc` that has it on its right side",
                )
            self.xor_warnings.append(
                f"--xor drops the equation {spelt} at {site.cite()}, which is not true of exclusive or."
            )
        normal: dict[Law, Law] = {}
        for rule in self._destructor_rules():
            if holds_sum(xor.plus, rule.left):
                hint = "a sum cannot be taken apart: put a variable there, and compare it in the process"
                if cancelled(rule.left, rule.right) == xor.plus:
                    hint = f"{name} undoes itself: drop this destructor, and apply {name} in its place"
                raise self._refuse(rule, f"has the exclusive or {name} on its left side", hint)
            normal[rule] = replace(rule, right=normal_form(xor, rule.right))
        self._sites = {normal.get(law, law): site for law, site in self._sites.items()}

    def terms(self) -> list[Term]:
        return [side for law in self._sites for side in (law.left, law.right)]

    def unchecked(self, symbols: tuple[Symbol, ...]) -> Theory:
        """The theory of the rules and equations added so far, which `finish` may yet refuse.

        It fixes the direction of each equation, so that the two theories agree on them.
        """
        if self._reverse:
            self._orient()
        rules, commutations = _by_kind(self._sites)
        return Theory(symbols, _by_head(rules), _by_head(commutations), self.xor)

    def finish(self, symbols: tuple[Symbol, ...]) -> Theory:
        """Check all the rules together, since a later equation may overlap an earlier rule, and give the theory."""
        if fault := self._orient():
            raise self._advised(self._refuse(*self._explain(fault)), blamed(fault))
        return self.unchecked(symbols)

    def _orient(self) -> Fault | None:
        """Fix directions for the equations under which the rules have no fault, or else give a fault.

        It starts from the preferred directions, and turns an equation round only if a fault names it. If that fails,
        the equations are left as they are written, so that the user recognises them in the error.
        """
        reverse, self._reverse = self._reverse, {}
        preferred = self._sites
        partners = reverse | {other: law for law, other in reverse.items()}

        def fault_with(turned: Container[Law]) -> Fault | None:
            self._sites = {reverse[law] if law in turned else law: site for law, site in preferred.items()}
            return find_fault(*_by_kind(self._sites), self.xor)

        choices: list[frozenset[Law]] = [frozenset()]
        faults: dict[frozenset[Law], Fault] = {}
        for turned in islice(choices, _MOST_ORIENTATIONS):
            if (fault := fault_with(turned)) is None:
                return None
            faults[turned] = fault
            for law in () if isinstance(fault, TooHard) else blamed(fault):
                if law in partners and (choice := turned ^ {law if law in reverse else partners[law]}) not in choices:
                    choices.append(choice)
        as_written = frozenset(reverse.keys() - self._written)
        return fault_with(as_written) if reverse else faults[as_written]

    def _explain(self, fault: Fault) -> tuple[Law, str, str]:
        """The rule or equation to blame, what is wrong with it, and a hint."""
        match fault:
            case RuleInCommutation(commutation, rule):
                name = quote(rule.left.symbol.name)
                hint = "no function in a commutation equation may have a rule, as inverses and neutral elements need"
                return commutation, f"holds {name}, which {self._cite(rule)} rewrites", hint
            case Overlap(law, part, other):
                rival = "itself" if other is law else self._cite(other)
                return law, f"overlaps {rival} at {_quote(part)}", _overlap_hint(fault)
            case Reducible(rule, other) if rule.builds and rule.left.symbol.kind is Kind.CONSTRUCTOR:
                rival = "it" if other is rule else self._cite(other)
                hint = (
                    "no equation may apply inside what an equation builds, as it does in a homomorphism. "
                    "Make its function a destructor, with `reduc`: it then fails where no rule applies"
                )
                return rule, f"builds a term that {rival} may rewrite", hint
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
        return (*found.values(), *self.xor_warnings)

    def _misplaced(self, law: Law, site: Site, symbol: Symbol) -> InputError:
        name = quote(symbol.name)
        if symbol.kind is Kind.NAME:
            hint = f"if {name} is meant as a variable, rename it in the rule; if not, declare it with `const`"
            return self._refuse(law, f"holds the free name {name}", hint, site)
        hint = "a destructor may only be the head of a left side: match what it takes apart, or call it in a process"
        return self._refuse(law, f"holds the destructor {name} inside", hint, site)

    def _check_symbols(self, law: Law, inner: Iterable[tuple[Site, Symbol, bool]]) -> None:
        for at, symbol, on_the_right in inner:
            if not _may_stand_inside(symbol, on_the_right or isinstance(law, Commutation)):
                raise self._misplaced(law, at, symbol)

    def _check_variables(self, rule: Rule) -> None:
        inside = set(subterms(*rule.left.arguments))
        for part in subterms(rule.right):
            if is_variable(part) and part not in inside:
                hint = f"if {_quote(part)} is a constant, declare it with `const` before the rule"
                raise self._refuse(rule, f"has the variable {_quote(part)} on its right side only", hint)

    def _refuse(self, law: Law, fault: str, hint: str, site: Site | None = None) -> InputError:
        noun = "equation" if isinstance(law, Commutation) else "rule"
        return (site or self._sites[law]).error(f"the {noun} {_spell(law)} {fault}", hint)


def _by_kind(laws: Collection[Law]) -> tuple[list[Rule], list[Commutation]]:
    return [law for law in laws if isinstance(law, Rule)], [law for law in laws if isinstance(law, Commutation)]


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
