"""Checks the types in a `query` or a `restriction`."""

from collections.abc import Sequence

from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif.types.environment import BOOL, CHANNEL, NAT, TIME, Binding, Inferred
from twintrace.syntax.proverif.types.inference import Inference, without_parentheses


class ClaimInference(Inference):
    """Adds the kinds of tree that only a query has. A fact has the type `bool`."""

    def check(self, groups: list[Tree], formulas: Sequence[Tree]) -> None:
        """Check the `formulas` of one declaration, whose variables are declared in `groups`."""
        types = self._environment.types
        bindings: list[Binding] = [
            (name, self._scope.meaning(types, type_)) for _, _, names, type_ in groups for name in names
        ]
        for formula in formulas:
            self.infer(formula, bindings)

    def _of_apply(self, tree: Tree) -> Inferred:
        word, arguments = self._scope.parser.word(tree[2]), tree[3] if tree[3:] else []
        if word not in ("attacker", "mess") or not arguments:
            return super()._of_apply(tree)
        for argument in arguments:
            self.infer(argument)
        if word == "mess":
            self.expect(arguments[0], "the channel of `mess`", CHANNEL)
        return BOOL

    def _of_happens(self, tree: Tree) -> Inferred:
        signatures = self._environment.tables if tree[0] == "row" else self._environment.events
        if (inside := without_parentheses(tree[-1]))[0] == "apply":
            noun = "column" if tree[0] == "row" else "argument"
            self._applied(signatures, inside[2], inside[3] if inside[3:] else [], noun)
        return BOOL

    _of_injective = _of_row = _of_happens

    def _of_phased(self, tree: Tree) -> Inferred:
        return self.infer(tree[2])

    def _of_timed(self, tree: Tree) -> Inferred:
        self.expect(("apply", tree[3], tree[3]), "the variable after `@`", TIME)
        return self.infer(tree[2])

    def _of_implies(self, tree: Tree) -> Inferred:
        self.infer(tree[2])
        return self.infer(tree[3])

    def _of_less(self, tree: Tree) -> Inferred:
        left, right = self.infer(tree[2]), self.infer(tree[3])
        for side, given in (("left", left), ("right", right)):
            expected = TIME if TIME in (left, right) else NAT
            self._errors.expect(tree[1], f"the {side} side of this comparison", given, expected)
        return BOOL

    _of_at_most = _of_greater = _of_at_least = _of_less

    def _of_named(self, tree: Tree) -> Inferred:
        return self.infer(tree[4], [(tree[2], self.infer(tree[3]))])

    def _of_made(self, tree: Tree) -> Inferred:
        for selector in tree[3]:
            self.infer(selector[-1])
        return self._environment.made.get(self._scope.key(self._scope.parser.word(tree[2])))
