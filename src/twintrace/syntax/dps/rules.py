"""Reads rules and equations, in which an undeclared identifier is a variable."""

from twintrace.model.terms import Kind, Symbol, Term
from twintrace.syntax.dps.scope import Scope
from twintrace.syntax.dps.terms import read_term
from twintrace.syntax.parser import Tree, start_of
from twintrace.syntax.rules import RuleBook
from twintrace.syntax.source import Site, quote


class RuleReader:
    """Puts the rules of a model into `book`."""

    def __init__(self, scope: Scope, named_xor: str | None) -> None:
        self._scope = scope
        self.book = RuleBook(named_xor)

    def destructor(self, tiers: list[list[Tree]], private: bool) -> None:
        """Declare the destructor that the rules of one `reduc` define."""
        left = self._left(tiers[0][0][2])
        name = self._scope.new_name(start_of(left))
        if name in self._scope.redeclared:
            self._scope.meanings[name] = self._scope.redeclared[name]
            return
        self._scope.meanings[name] = Symbol(
            name, 0 if isinstance(left, int) else len(left[-1]), Kind.DESTRUCTOR, private
        )
        for tier, trees in enumerate(tiers):
            for _, offset, left, right in trees:
                if self._head(left) != name:
                    raise self._scope.parser.source.error(
                        offset,
                        f"this rule is for {quote(self._head(left))}, but its `reduc` defines {quote(name)}",
                        "give each destructor a `reduc` of its own",
                    )
                sides, inner = self._read(left, right, start_of(self._left(left)))
                self.book.add(Site(self._scope.parser.source, offset), *sides, tier, inner)

    def equations(self, trees: list[Tree]) -> None:
        for _, offset, left, right in trees:
            sides, inner = self._read(left, right)
            site, head = Site(self._scope.parser.source, offset), sides[0].symbol
            if head.kind is Kind.DESTRUCTOR:
                hint = "add the rule to its `reduc`, or declare it with `fun`"
                raise site.error(f"{quote(head.name)} is a destructor", hint)
            self.book.add_equation(site, *sides, inner)

    def _left(self, tree: Tree) -> Tree:
        """A left side without the parentheses around it."""
        while not isinstance(tree, int) and tree[0] == "tuple":
            if len(tree[-1]) > 1:
                message = "the left side of a rule must apply a function, but is a tuple"
                raise self._scope.parser.source.error(tree[1], message, "tuples cannot be rewritten")
            tree = tree[-1][0]
        return tree

    def _head(self, left: Tree) -> str:
        return self._scope.parser.word(start_of(self._left(left)))

    def _read(
        self, left: Tree, right: Tree, head: int | None = None
    ) -> tuple[tuple[Term, Term], list[tuple[Site, Symbol, bool]]]:
        """The two sides, and their symbols as `RuleBook` wants them. `head` is the offset of the rule's destructor."""
        variables: dict[str, Symbol] = {}
        inner: list[tuple[Site, Symbol, bool]] = []
        right_start = start_of(right)
        own = None if head is None else self._scope.parser.word(head)

        def lookup(name: str, at: int, _: int) -> Symbol:
            # A destructor is not declared inside its own rules, so a variable may be spelled like it.
            undeclared = name not in self._scope.meanings or name == own
            if undeclared and at != head and not self._scope.parser.is_applied(at):
                if name not in variables:
                    variables[name] = self._scope.new_variable(name)
                return variables[name]
            symbol = self._scope.symbol(name, at)
            if at != head:
                inner.append((Site(self._scope.parser.source, at), symbol, at >= right_start))
            return symbol

        return (read_term(self._scope.parser, lookup, left), read_term(self._scope.parser, lookup, right)), inner
