"""Reads rewrite rules, and refuses any that would take the theory out of the class that twintrace decides."""

from twintrace.model.errors import InputError
from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Rule, Theory
from twintrace.syntax.confluence import Disagreement, Reducible, TooHard, find_fault
from twintrace.syntax.constants import suspects
from twintrace.syntax.dps.hints import NOT_SUBTERM
from twintrace.syntax.dps.parser import Tree, start_of
from twintrace.syntax.dps.scope import Scope
from twintrace.syntax.dps.terms import read_term
from twintrace.syntax.source import quote


class RuleReader:
    """Collects the rules of a model. Each is checked alone as it is read, and against the others by `finish`."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._parser = scope.parser
        self._offsets: dict[Rule, int] = {}

    def destructor(self, trees: list[Tree], private: bool) -> None:
        """Declare the destructor that the rules of one `reduc` define."""
        left = self._left(trees[0][2])
        name = self._scope.new_name(start_of(left))
        self._scope.meanings[name] = Symbol(
            name, 0 if isinstance(left, int) else len(left[-1]), Kind.DESTRUCTOR, private
        )
        for _, offset, left, right in trees:
            if self._head(left) != name:
                raise self._parser.source.error(
                    offset,
                    f"this rule is for {quote(self._head(left))}, but its `reduc` defines {quote(name)}",
                    "give each destructor a `reduc` of its own",
                )
            self._read(offset, left, right)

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

    def finish(self) -> dict[Symbol, tuple[Rule, ...]]:
        """The rules by head, once they are known to be convergent. A late equation bears on the rules before it."""
        match find_fault(list(self._offsets)):
            case Reducible(rule):
                raise self._refuse(
                    rule, "has a right side that is not in normal form", "write the term that it reduces to"
                )
            case Disagreement(rule, other, term, results):
                line, _ = self._parser.source.place(self._offsets[other])
                rival = "itself" if other is rule else f"{_spell(other)} (line {line})"
                raise self._refuse(
                    rule,
                    f"disagrees with {rival}: {_quote(term)} gives both {_quote(results[0])} and {_quote(results[1])}",
                    "rules that overlap must lead to the same result",
                )
            case TooHard(rule):
                raise self._refuse(rule, "has too many overlaps to check that they agree", "use fewer or smaller rules")
        by_head: dict[Symbol, list[Rule]] = {}
        for rule in self._offsets:
            by_head.setdefault(rule.left.symbol, []).append(rule)
        return {head: tuple(rules) for head, rules in by_head.items()}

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

    def _read(self, offset: int, left: Tree, right: Tree) -> None:
        variables: dict[str, Symbol] = {}
        misplaced: list[tuple[int, Symbol]] = []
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
            if at != head and not _may_stand_inside(symbol, on_the_right=at >= right_start):
                misplaced.append((at, symbol))
            return symbol

        rule = Rule(read_term(self._parser, lookup, left), read_term(self._parser, lookup, right))
        self._offsets.setdefault(rule, offset)
        if misplaced:
            raise self._misplaced(rule, *misplaced[0])
        self._check_right_side(rule)

    def _misplaced(self, rule: Rule, offset: int, symbol: Symbol) -> InputError:
        name = quote(symbol.name)
        if symbol.kind is Kind.NAME:
            hint = f"if {name} is meant as a variable, rename it in the rule; if not, declare it with `const`"
            return self._refuse(rule, f"holds the free name {name}", hint, offset)
        hint = "a destructor may only be the head of a left side"
        return self._refuse(rule, f"holds the destructor {name} inside", f"{hint}; {NOT_SUBTERM}", offset)

    def _check_right_side(self, rule: Rule) -> None:
        inside = set(subterms(*rule.left.arguments))
        variables = [part for part in subterms(rule.right) if part.symbol.kind is Kind.VARIABLE]
        for variable in variables:
            if variable not in inside:
                hint = f"if {_quote(variable)} is a constant, declare it with `const` before the rule"
                raise self._refuse(rule, f"has the variable {_quote(variable)} on its right side only", hint)
        if variables and rule.right not in inside:
            raise self._refuse(rule, "is not a subterm rule", NOT_SUBTERM)

    def _refuse(self, rule: Rule, fault: str, hint: str, offset: int | None = None) -> InputError:
        at = self._offsets[rule] if offset is None else offset
        return self._parser.source.error(at, f"the rule {_spell(rule)} {fault}", hint)


def _may_stand_inside(symbol: Symbol, on_the_right: bool) -> bool:
    """On the left, a free name may be meant as a variable. On the right, a public one can only be a constant."""
    if symbol.kind is Kind.NAME:
        return on_the_right and not symbol.private
    return symbol.kind is not Kind.DESTRUCTOR


def _beginning(term: Term) -> str:
    """The start of the term's text: an instance of a rule can be exponentially long."""
    return repr(term)[1:-1]


def _quote(term: Term) -> str:
    return quote(_beginning(term))


def _spell(rule: Rule) -> str:
    sign = "->" if rule.left.symbol.kind is Kind.DESTRUCTOR else "="
    return quote(f"{_beginning(rule.left)} {sign} {_beginning(rule.right)}")
