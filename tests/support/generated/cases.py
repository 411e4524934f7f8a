"""A generated model, and its text."""

from dataclasses import dataclass
from typing import NamedTuple

from tests.support.generated.trees import TUPLE, Node, mirror, places, side, spell, walk


class Rule(NamedTuple):
    keyword: str  # "equation", "reduc", or "otherwise" for a destructor's rule that starts a tier
    left: Node
    right: Node


@dataclass(frozen=True)
class Case:
    """One query. Function symbols are declared as they occur; `atoms` lists the rest, in order of declaration."""

    name: str
    atoms: tuple  # of (keyword, identifier)
    private: frozenset
    rules: tuple
    pair: Node
    kind: str = "trace_equiv"
    semantics: str = "private"
    mirrored: bool = False  # whether the right process lists its threads in reverse

    suffix = ".dps"

    def text(self):
        left, right = side(self.pair, 0), side(self.pair, 1)
        lines = [
            f"// {self.name}",
            f"set semantics = {self.semantics}.",
            *self._symbols(),
            *self._rules(),
            *self._tables(),
            f"let Left =\n  {spell(left)}.",
            f"let Right =\n  {spell(mirror(right) if self.mirrored else right)}.",
            f"query {self.kind}(Left,Right).",
        ]
        return "\n".join(lines) + "\n"

    def terms(self):
        """Every term of the rules and of the processes."""
        yield from (part for rule in self.rules for term in (rule.left, rule.right) for part in walk(term))
        yield from (at.node for at in places(self.pair) if at.sort in ("term", "channel") and at.node.head != "diff")

    def _symbols(self):
        arities = {term.head: len(term.parts) for term in self.terms()}
        destructors = {rule.left.head for rule in self.rules if rule.keyword != "equation"}
        if {"xor", "zero"} & arities.keys():
            yield "builtins xor."
        for keyword, name in self.atoms:
            if name in arities:
                yield f"{keyword} {name}{self._end(name)}"
        for name, arity in arities.items():
            if arity and name not in (TUPLE, "xor") and name not in destructors:
                yield f"fun {name}/{arity}{self._end(name)}"

    def _rules(self):
        destructors = {}
        for keyword, left, right in self.rules:
            if keyword == "equation":
                yield f"equation {spell(left)} = {spell(right)}."
            else:
                rules = destructors.setdefault(left.head, [])
                joint = "" if not rules else " otherwise " if keyword == "otherwise" else "; "
                rules.append(f"{joint}{spell(left)} -> {spell(right)}")
        for name, rules in destructors.items():
            yield f"reduc {''.join(rules)}{self._end(name)}"

    def _tables(self):
        rows = [at.node for at in places(self.pair) if at.sort in ("row", "lookup")]
        return dict.fromkeys(f"table {row.head}/{len(row.parts)}." for row in rows)

    def _end(self, name):
        return " [private]." if name in self.private else "."
