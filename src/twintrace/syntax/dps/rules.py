"""Reads rules and equations, and refuses any that break the conditions of `Theory`."""

from typing import TypeVar

from twintrace.model.errors import InputError
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Rule, Swap, Theory
from twintrace.syntax.confluence import Disagreement, Fault, Overlap, Reducible, Rewritten, TooHard, find_fault
from twintrace.syntax.constants import suspects
from twintrace.syntax.dps.parser import Tree, start_of
from twintrace.syntax.dps.scope import Scope
from twintrace.syntax.dps.terms import read_term
from twintrace.syntax.equations import is_swap, unsupported
from twintrace.syntax.overlaps import Law, is_variable
from twintrace.syntax.source import quote

_Law = TypeVar("_Law", bound=Law)


class RuleReader:
    """Collects the rules of a model. Each is checked alone as it is read, and against the others by `finish`."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._parser = scope.parser
        self._offsets: dict[Law, int] = {}

    def destructor(self, tiers: list[list[Tree]], private: bool) -> None:
        """Declare the destructor that the rules of one `reduc` define."""
        left = self._left(tiers[0][0][2])
        name = self._scope.new_name(start_of(left))
        self._scope.meanings[name] = Symbol(
            name, 0 if isinstance(left, int) else len(left[-1]), Kind.DESTRUCTOR, private
        )
        for tier, trees in enumerate(tiers):
            for _, offset, left, right in trees:
                if self._head(left) != name:
                    raise self._parser.source.error(
                        offset,
                        f"this rule is for {quote(self._head(left))}, but its `reduc` defines {quote(name)}",
                        "give each destructor a `reduc` of its own",
                    )
                self._read(offset, left, right, tier)

    def equations(self, trees: list[Tree]) -> None:
        for _, offset, left, right in trees:
            name = self._head(left)
            if isinstance(self._left(left), int):
                raise self._parser.source.error(
                    offset,
                    f"the left side of an equation must apply a function, but is {quote(name)}",
                    "an equation rewrites from left to right: put the larger side first",
                )
            if self._scope.symbol(name, offset).kind is Kind.DESTRUCTOR:
                raise self._parser.source.error(
                    offset, f"{quote(name)} is a destructor", "add the rule to its `reduc`, or declare it with `fun`"
                )
            self._read(offset, left, right)

    def finish(self, symbols: tuple[Symbol, ...]) -> Theory:
        """The theory, once it is known to meet its conditions. A late equation bears on the rules before it."""
        rules = [law for law in self._offsets if isinstance(law, Rule)]
        swaps = [law for law in self._offsets if isinstance(law, Swap)]
        if fault := find_fault(rules, swaps):
            raise self._refuse(*self._explain(fault))
        return Theory(symbols, _by_head(rules), _by_head(swaps))

    def _explain(self, fault: Fault) -> tuple[Law, str, str]:
        match fault:
            case Rewritten(swap, rule):
                name = quote(rule.left.symbol.name)
                hint = "no function in a swap may have a rule: XOR, inverses and neutral elements are not supported"
                return swap, f"holds {name}, which {self._cite(rule)} rewrites", hint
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

    def _cite(self, law: Law) -> str:
        line, _ = self._parser.source.place(self._offsets[law])
        return f"{_spell(law)} (line {line})"

    def warnings(self, theory: Theory) -> tuple[str, ...]:
        """One for each constant that looks meant as a variable, at the first such rule."""
        found: dict[Term, str] = {}
        for rule, constant in suspects(theory):
            line, _ = self._parser.source.place(self._offsets[rule])
            found.setdefault(
                constant,
                f"{_quote(constant)} is a constant, so the rule {_spell(rule)} at line {line} applies to that one "
                "value only. If it is meant as a variable, rename it in the rule.",
            )
        return tuple(found.values())

    def _left(self, tree: Tree) -> Tree:
        """A left side without the parentheses around it."""
        while not isinstance(tree, int) and tree[0] == "tuple":
            if len(tree[-1]) > 1:
                message = "the left side of a rule must apply a function, but is a tuple"
                raise self._parser.source.error(tree[1], message, "tuples cannot be rewritten")
            tree = tree[-1][0]
        return tree

    def _head(self, left: Tree) -> str:
        return self._parser.word(start_of(self._left(left)))

    def _read(self, offset: int, left: Tree, right: Tree, tier: int = 0) -> None:
        variables: dict[str, Symbol] = {}
        inner: list[tuple[int, Symbol]] = []
        head, right_start = start_of(self._left(left)), start_of(right)
        own = self._scope.symbol(self._parser.word(head), head)

        def lookup(name: str, at: int, _: int) -> Symbol:
            # A destructor is not declared inside its own rules, so a variable may be spelled like it.
            undeclared = name not in self._scope.meanings or (name == own.name and own.kind is Kind.DESTRUCTOR)
            if undeclared and at != head and not self._parser.is_applied(at):
                if name not in variables:
                    variables[name] = self._scope.new_variable(name)
                return variables[name]
            symbol = self._scope.symbol(name, at)
            if at != head:
                inner.append((at, symbol))
            return symbol

        sides = read_term(self._parser, lookup, left), read_term(self._parser, lookup, right)
        law = Swap(*sides) if own.kind is Kind.CONSTRUCTOR and is_swap(*sides) else Rule(*sides, tier)
        self._offsets.setdefault(law, offset)
        for at, symbol in inner:
            if not _may_stand_inside(symbol, on_the_right=at >= right_start or isinstance(law, Swap)):
                raise self._misplaced(law, at, symbol)
        if isinstance(law, Rule):
            self._check_right_side(law)

    def _misplaced(self, law: Law, offset: int, symbol: Symbol) -> InputError:
        name = quote(symbol.name)
        if symbol.kind is Kind.NAME:
            hint = f"if {name} is meant as a variable, rename it in the rule; if not, declare it with `const`"
            return self._refuse(law, f"holds the free name {name}", hint, offset)
        hint = "a destructor may only be the head of a left side: match what it takes apart, or call it in a process"
        return self._refuse(law, f"holds the destructor {name} inside", hint, offset)

    def _check_right_side(self, rule: Rule) -> None:
        inside = set(subterms(*rule.left.arguments))
        variables = [part for part in subterms(rule.right) if is_variable(part)]
        for variable in variables:
            if variable not in inside:
                hint = f"if {_quote(variable)} is a constant, declare it with `const` before the rule"
                raise self._refuse(rule, f"has the variable {_quote(variable)} on its right side only", hint)
        if variables and rule.right not in inside and rule.left.symbol.kind is Kind.CONSTRUCTOR:
            raise self._refuse(rule, *unsupported(rule.left, rule.right))

    def _refuse(self, law: Law, fault: str, hint: str, offset: int | None = None) -> InputError:
        at = self._offsets[law] if offset is None else offset
        noun = "equation" if isinstance(law, Swap) else "rule"
        return self._parser.source.error(at, f"the {noun} {_spell(law)} {fault}", hint)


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
    return "no swap may apply inside another, as it does with three exponents: give each its own functions"


def _may_stand_inside(symbol: Symbol, on_the_right: bool) -> bool:
    """On the left, a free name may be meant as a variable. On the right, or in a swap, a public one is a constant."""
    if symbol.kind is Kind.NAME:
        return on_the_right and not symbol.private
    return symbol.kind is not Kind.DESTRUCTOR


def _beginning(term: Term) -> str:
    """The start of the term's text: an instance of a rule can be exponentially long."""
    return repr(term)[1:-1]


def _quote(term: Term) -> str:
    return quote(_beginning(term))


def _spell(law: Law) -> str:
    sign = "->" if law.left.symbol.kind is Kind.DESTRUCTOR else "="
    return quote(f"{_beginning(law.left)} {sign} {_beginning(law.right)}")
