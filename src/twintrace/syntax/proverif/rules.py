"""Reads rules and equations. A destructor that accepts `fail` is split, by which of its arguments fail."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from twintrace.algebra.overlaps import is_variable, written_size
from twintrace.model.limits import MAX_PATTERN_SYMBOLS
from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms
from twintrace.syntax.equations import can_rewrite
from twintrace.syntax.hints import check_arity
from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif.forms import FAIL, Form, Plain, SplitDestructor
from twintrace.syntax.proverif.refusals import unsupported
from twintrace.syntax.proverif.resolution import Resolver
from twintrace.syntax.proverif.scope import Converter, Scope
from twintrace.syntax.proverif.values import Values
from twintrace.syntax.rules import RuleBook
from twintrace.syntax.source import Site, quote

_MOST_OR_FAIL = 6


class _WrittenRule(NamedTuple):
    """A rule as it is written. It may use `FAIL` and the variables marked `or fail`, which are in `or_fail`."""

    site: Site
    arguments: tuple[Term, ...]
    result: Term
    tier: int
    or_fail: frozenset[Term]
    from_lets: int  # the symbols that `let`s add to `arguments`


class RuleReader:
    """Puts the rules of a model into `book`."""

    def __init__(self, scope: Scope, resolver: Resolver, values: Values, named_xor: str | None) -> None:
        self.book = RuleBook(named_xor)
        self._scope = scope
        self._resolver = resolver
        self._values = values
        # The values of the `let`s in rules are substituted from here, so that a chain of `let`s is read in linear time.
        self._named: dict[Term, Term] = {}
        self._pattern_symbols = 0  # what `let`s have added to left sides

    def add(self, site: Site, left: Term, right: Term, tier: int = 0) -> None:
        """Add the rule of a destructor."""
        inner = [(site, part.symbol, False) for part in subterms(*left.arguments)]
        inner += [(site, part.symbol, True) for part in subterms(right)]
        self.book.add(site, *self._renamed(site, left, right), tier, inner)

    def _renamed(self, site: Site, left: Term, right: Term) -> tuple[Term, Term]:
        """The sides of a rule or an equation, with its variables renamed so that it shares none with another."""
        parts = list(subterms(left, right))
        self._scope.spend(site, len(parts))
        own = {part: self._scope.new_variable(part.symbol.name) for part in parts if is_variable(part)}
        return substitute(left, own), substitute(right, own)

    def equation(self, tree: Tree) -> None:
        site, left, right, or_fail, hidden = self._open(tree)
        (one,), from_lets = self._left_side([left])
        self._count(site, from_lets)
        (other,), from_lets = self._left_side([right])
        if can_rewrite(other, one):  # Then either side may become the left side of the rule.
            self._count(site, from_lets)
        self._scope.unbind(hidden)
        if or_fail or FAIL in (one, other):
            raise unsupported(site, "`fail` in an equation", "only a destructor, declared with `reduc`, sees failures")
        if one is other:  # ProVerif accepts it. Unless one type converter undoes another, it is probably mistyped.
            if not any(map(self._converts, (left, _without_parentheses(right)))):
                self._scope.warnings[f"the equation at {site.cite()} says nothing: its sides are the same."] = None
            return
        inner = [(site, part.symbol, False) for part in subterms(one)]
        inner += [(site, part.symbol, True) for part in subterms(other)]
        self.book.add_equation(site, *self._renamed(site, one, other), inner, self._scope.projections)

    def _converts(self, tree: Tree) -> bool:
        return tree[0] == "apply" and isinstance(self._scope.functions.get(self._scope.name(tree[2])), Converter)

    def destructor(self, tiers: list[list[Tree]], private: bool, declared: tuple[int, int] | None = None) -> None:
        """Declare a destructor with its rules. If a `fun` introduces it, `declared` is its name's offset and arity."""
        scope = self._scope
        rules: list[_WrittenRule] = []
        for tier, trees in enumerate(tiers):
            for tree in trees:
                site, left, right, or_fail, hidden = self._open(tree)
                if left[0] != "apply":
                    raise site.error("the left side of a rule must apply its destructor", "write `g(M, ..., M) = N`")
                given = left[3] if left[3:] else []
                offset, arity = declared = declared or (left[1], len(given))
                if scope.parser.word(left[1]) != scope.parser.word(offset):
                    names = [quote(scope.parser.word(at)) for at in (left[1], offset)]
                    message = f"this rule is for {names[0]}, but its `reduc` defines {names[1]}"
                    raise scope.site(left[1]).error(message, "give each destructor a `reduc` of its own")
                check_arity(scope.parser, left[1], arity, len(given))
                arguments, from_lets = self._left_side(given)
                rules.append(_WrittenRule(site, arguments, self._term(right), tier, or_fail, from_lets))
                scope.unbind(hidden)
        assert declared
        name = scope.declare(scope.functions, declared[0])
        if name in scope.redeclared and not any(
            rule.or_fail or FAIL in (*rule.arguments, rule.result) for rule in rules
        ):
            scope.functions[name] = scope.redeclared[name]
            return
        cases = self._cases(Symbol(name, declared[1], Kind.DESTRUCTOR, private), rules)
        scope.symbols += cases.symbols.values()
        scope.functions[name] = cases.symbols[frozenset()] if list(cases.symbols) == [frozenset()] else cases

    def _cases(self, whole: Symbol, rules: list[_WrittenRule]) -> SplitDestructor:
        places: set[int] = set()
        for rule in rules:
            places.update([place for place, part in enumerate(rule.arguments) if part is FAIL or part in rule.or_fail])
            if not rule.or_fail.isdisjoint(subterms(*[part for top in rule.arguments for part in top.arguments])):
                raise unsupported(rule.site, "an `or fail` variable inside an argument", "drop its `or fail`")
            if len(places) > _MOST_OR_FAIL:
                construct = f"a destructor with more than {_MOST_OR_FAIL} arguments that may fail"
                raise unsupported(rule.site, construct, "use a `letfun` with `or fail` parameters")
        symbols = {}
        for failing in (each for size in range(len(places) + 1) for each in combinations(sorted(places), size)):
            self._scope.spend(rules[0].site, len(rules))
            if kept := self._with_results(list(_where_failing(rules, failing))):
                name = self._scope.unused(f"{whole.name}_fail") if failing else whole.name
                symbol = symbols[frozenset(failing)] = whole._replace(name=name, arity=whole.arity - len(failing))
                tiers = {tier: number for number, tier in enumerate(sorted({rule.tier for rule in kept}))}
                for rule in kept:
                    self._count(rule.site, rule.from_lets)
                    self.add(rule.site, Term(symbol, rule.arguments), rule.result, tiers[rule.tier])
        return SplitDestructor(whole.arity, tuple(sorted(places)), symbols)

    def _with_results(self, rules: list[_WrittenRule]) -> list[_WrittenRule]:
        """Drop the rules that give `fail`. Refuse the model if a later rule could then apply in their place."""
        for rule in rules:
            if rule.result is FAIL:
                self._scope.spend(rule.site, len(rules))
                if all(map(is_variable, rule.arguments)) and len(set(rule.arguments)) == len(rule.arguments):
                    rules = [other for other in rules if other.tier <= rule.tier]
                for other in rules:
                    if other.tier >= rule.tier and other.result is not FAIL and not _clash(rule, other):
                        construct = "a rule that gives `fail` where a later rule would apply"
                        raise unsupported(rule.site, construct, "make that test in a `letfun`, with `if`")
        return [rule for rule in rules if rule.result is not FAIL]

    def _open(self, tree: Tree) -> tuple[Site, Tree, Tree, frozenset[Term], list[tuple[str, Term | None]]]:
        """Bring the variables of a rule into scope.

        Gives the rule's place, its two sides, its `or fail` variables, and what `unbind` needs to end their scope.
        """
        variables = self._scope.parameters(tree[2] if tree[3:] else [])
        hidden, body = self._scope.bind(list(variables)), tree[-1]
        while body[0] == "let" and body[2][0] == "variable" and (not body[5:] or body[5][0] == "absent"):
            variable = self._scope.new_variable(self._scope.parser.word(body[2][2]))
            self._named[variable] = self._term(body[3])
            hidden += self._scope.bind([variable])
            body = body[4]
        body = _without_parentheses(body)
        site = self._scope.site(body[1])
        if body[0] != "equal":
            raise site.error("a rule has the form `M = N`")
        or_fail = frozenset([variable for variable, may_fail in variables.items() if may_fail])
        return site, _without_parentheses(body[2]), body[3], or_fail, hidden

    def _left_side(self, trees: list[Tree]) -> tuple[tuple[Term, ...], int]:
        """The terms of a left side, and how many symbols they gain when their `let`s are written out."""
        forms = [self._plain(tree) for tree in trees]
        terms = tuple([self._values.instance(form.at.site, form.term, self._named) for form in forms])
        return terms, max(0, sum(map(written_size, terms)) - sum([written_size(form.term) for form in forms]))

    def _count(self, site: Site, from_lets: int) -> None:
        """Prolog matches a left side as a tree, which `let`s can make exponentially large."""
        self._pattern_symbols += from_lets
        if self._pattern_symbols > MAX_PATTERN_SYMBOLS:
            raise site.error(
                f"with this one, `let`s add more than {MAX_PATTERN_SYMBOLS:,} symbols to the left sides of the rules",
                "the limit applies with each `let` written out; take a large message apart in several steps",
            )

    def _term(self, tree: Tree) -> Term:
        form = self._plain(tree)
        return self._values.instance(form.at.site, form.term, self._named)

    def _plain(self, tree: Tree) -> Plain:
        form: Form = self._resolver.term(tree)
        if not isinstance(form, Plain):
            construct = "a test, a binder, a `choice` or a `letfun` in a rule"
            raise unsupported(form.at.site, construct, "a rule is made of constructors and its variables")
        return form


def _without_parentheses(tree: Tree) -> Tree:
    while tree[0] == "tuple" and len(tree[2]) == 1:
        tree = tree[2][0]
    return tree


def _where_failing(rules: list[_WrittenRule], failing: tuple[int, ...]) -> Iterator[_WrittenRule]:
    """The rules that apply if exactly the arguments at the positions `failing` fail, with those arguments removed."""
    for rule in rules:
        failed = {FAIL, *[rule.arguments[place] for place in failing]}
        others = tuple([part for place, part in enumerate(rule.arguments) if place not in failing])
        if failed <= {FAIL, *rule.or_fail} and failed.isdisjoint(others):
            yield rule._replace(
                arguments=others, result=rule.result if failed.isdisjoint(subterms(rule.result)) else FAIL
            )


def _clash(one: _WrittenRule, two: _WrittenRule) -> bool:
    """Whether the two rules cannot both apply, since at some argument they have different constants or tuple sizes."""
    return any(
        left.symbol != right.symbol and all(_is_rigid(part) for part in (left, right))
        for left, right in zip(one.arguments, two.arguments, strict=True)
    )


def _is_rigid(term: Term) -> bool:
    return term.symbol.kind is Kind.TUPLE or not (term.arguments or is_variable(term))
