"""Infers the types of terms and patterns, and checks their uses in processes.

It runs before `Resolver` reads the same tree. So it passes over whatever that will refuse, such as an undeclared
identifier or a wrong number of arguments.
"""

from collections.abc import Sequence

from twintrace.clock import tick
from twintrace.model.limits import MAX_DEPTH
from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.types.environment import (
    BITSTRING,
    BOOL,
    CHANNEL,
    NAT,
    SID,
    TIME,
    Binding,
    Environment,
    Inferred,
    Signature,
    fits,
)
from twintrace.syntax.proverif.types.errors import TypeErrors
from twintrace.syntax.source import quote

# `Resolver` limits the depths of a process, a pattern in it and a term in that separately. It refuses a deeper tree.
_DEEPEST = 3 * (MAX_DEPTH + 2)
_UNDECLARED = Signature(())
_SIGNS = {"and": "&&", "or": "||", "less": "<", "at_most": "<=", "greater": ">", "at_least": ">="}


class Inference:
    """Each kind of term or process has a method `_of_<kind>`, which takes its tree. A process has the type None."""

    def __init__(self, scope: Scope, environment: Environment, errors: TypeErrors) -> None:
        self._scope = scope
        self._environment = environment
        self._errors = errors
        self._depth = 0

    def infer(self, tree: Tree, bindings: Sequence[Binding] = ()) -> Inferred:
        """The type of a term or a process, in the scope of `bindings`."""
        tick()
        while tree[0] == "group" or (tree[0] == "parallel" and len(tree[2]) == 1):
            tree = tree[2] if tree[0] == "group" else tree[2][0]
        if self._depth > _DEEPEST:
            return None
        hidden = self._environment.bind(bindings) if bindings else None
        self._depth += 1
        inferred: Inferred = getattr(self, "_of_" + tree[0])(tree)
        self._depth -= 1
        if hidden:
            self._environment.unbind(hidden)
        return self._environment.record(tree, inferred)

    def expect(self, tree: Tree, subject: str, expected: Inferred, bindings: Sequence[Binding] = ()) -> None:
        self._errors.expect(without_parentheses(tree)[1], subject, self.infer(tree, bindings), expected)

    def named(self, offset: int) -> Inferred:
        """The type whose name is at `offset`."""
        found = self._scope.meaning(self._environment.types, offset)
        if found in (TIME, SID):
            self._errors.add(offset, f"the type {found} is only for the variables of queries")
        return found

    def of_new_value(self, name: int, offset: int) -> Inferred:
        """The type at `offset`, which is given to a name or to the results of a constructor."""
        found = self.named(offset)
        if found in (BOOL, NAT):
            problem = f"{self._quoted(name)} cannot have the type {found}, whose values are all built in"
            self._errors.add(name, problem + ". Declare a type for it, or compute it with a `reduc`")
        return found

    def _quoted(self, offset: int) -> str:
        return quote(self._scope.parser.word(offset))

    def _applied(self, signatures: dict[str, Signature], name: int, trees: list[Tree], noun: str) -> Inferred:
        signature = self._scope.meaning(signatures, name) or _UNDECLARED
        if trees and (given := tuple([self.infer(tree) for tree in trees])) != signature.parameters:
            self._errors.expect_each([name] * len(given), noun, self._quoted(name), given, signature.parameters)
        return signature.result

    def _of_nil(self, _: Tree) -> Inferred:
        return None

    # The reader refuses `let ... suchthat`, whose kind is `predicate`.
    _of_stop = _of_absent = _of_fail = _of_predicate = _of_nil

    def _of_apply(self, tree: Tree) -> Inferred:
        variables = self._environment.variables
        if not tree[3:] or not tree[3]:
            key = self._scope.key(self._scope.parser.word(tree[2]))
            if key in variables:
                return variables[key]
        return self._applied(self._environment.functions, tree[2], tree[3] if tree[3:] else [], "argument")

    def _of_tuple(self, tree: Tree) -> Inferred:
        parts = [self.infer(part) for part in tree[2]]
        self._environment.note_tuple(parts)
        return parts[0] if len(parts) == 1 else BITSTRING

    def _of_choice(self, tree: Tree) -> Inferred:
        return self._errors.same(tree[1], "the two sides of a `choice`", self.infer(tree[3]), self.infer(tree[4]))

    def _of_equal(self, tree: Tree) -> Inferred:
        sides = "the two sides of " + ("`=`" if tree[0] == "equal" else "`<>`")
        self._errors.same(tree[1], sides, self.infer(tree[2]), self.infer(tree[3]))
        return BOOL

    _of_unequal = _of_equal

    def _of_and(self, tree: Tree) -> Inferred:
        kind, offset, *operands = tree
        expected = BOOL if kind in ("and", "or") else NAT
        for side, operand in zip(("left", "right"), operands, strict=True):
            self._errors.expect(offset, f"the {side} side of `{_SIGNS[kind]}`", self.infer(operand), expected)
        return BOOL

    _of_or = _of_less = _of_at_most = _of_greater = _of_at_least = _of_and

    def _of_number(self, _: Tree) -> Inferred:
        return NAT

    def _of_plus(self, tree: Tree) -> Inferred:
        """Adding or subtracting 0 leaves a term as it is, whatever its type."""
        kind, offset, left, right = tree
        term, numeral = (left, right) if right[0] == "number" else (right, left)
        given = self.infer(term)
        self.infer(numeral)
        if numeral[0] == "number" and not self._scope.parser.number(numeral[2]):
            return given
        self._errors.expect(offset, "the operand of " + ("`+`" if kind == "plus" else "`-`"), given, NAT)
        return NAT

    _of_minus = _of_plus

    def _branches(self, offset: int, bindings: Sequence[Binding], branches: Sequence[Tree]) -> Inferred:
        """The type of a test, which binds `bindings` in the first of its `branches`. It may have fewer than two."""
        first = self.infer(branches[0], bindings) if branches else None
        second = self.infer(branches[1]) if branches[1:] else None
        return self._errors.same(offset, "the two branches of this test", first, second)

    def _of_if(self, tree: Tree) -> Inferred:
        self.expect(tree[2], "the condition", BOOL)
        return self._branches(tree[1], (), tree[3:])

    def _of_let(self, tree: Tree) -> Inferred:
        return self._branches(tree[1], self.match(tree[2], tree[3]), tree[4:])

    def _of_get(self, tree: Tree) -> Inferred:
        name, patterns, condition, _ = tree[2]
        bindings: list[Binding] = []
        self._taken_apart(self._environment.tables, name, patterns, bindings, "column")
        self.expect(condition, "the condition", BOOL, bindings)
        return self._branches(name, bindings, tree[3:])

    def _of_new(self, tree: Tree) -> Inferred:
        binder = tree[2]
        made = self._environment.record(binder, self.of_new_value(binder[2], binder[-1]))
        key, types = self._scope.key(self._scope.parser.word(binder[2])), self._environment.made
        types[key] = made if types.get(key, made) == made else None
        return self.infer(tree[3], [(binder[2], made)])

    def _of_insert(self, tree: Tree) -> Inferred:
        self._applied(self._environment.tables, tree[2], tree[3], "column")
        return self.infer(tree[4])

    def _of_event(self, tree: Tree) -> Inferred:
        name, *arguments, _ = tree[2]
        self._applied(self._environment.events, name, arguments[0] if arguments else [], "argument")
        return self.infer(tree[3])

    def _of_call(self, tree: Tree) -> Inferred:
        return self._applied(self._environment.macros, tree[2], tree[3] if tree[3:] else [], "argument")

    def _of_prefixed(self, tree: Tree) -> Inferred:
        return self._of_call(tree[:-1])

    def _of_parallel(self, tree: Tree) -> Inferred:
        for branch in tree[2]:
            self.infer(branch)
        return None

    def _of_replication(self, tree: Tree) -> Inferred:
        return self.infer(tree[-1])

    _of_indexed = _of_phase = _of_sync = _of_replication

    def _of_input(self, tree: Tree) -> Inferred:
        bindings: list[Binding] = []
        self.expect(tree[2], "the channel of `in`", CHANNEL)
        self._environment.note_message(self._pattern(tree[3], bindings))
        return self.infer(tree[-1], bindings)

    def _of_output(self, tree: Tree) -> Inferred:
        channel, message = self.infer(tree[2]), self.infer(tree[3])
        self._environment.note_message(message)
        advice = ". Swapping the channel and the message would fit" if message == CHANNEL else ""
        self._errors.expect(without_parentheses(tree[2])[1], "the channel of `out`", channel, CHANNEL, advice)
        return self.infer(tree[4])

    def match(self, pattern: Tree, term: Tree) -> list[Binding]:
        """Check `let pattern = term`, and give the variables that it binds."""
        bindings: list[Binding] = []
        given = self.infer(term)
        own = self._pattern(pattern, bindings, given, is_determined=True)
        if not fits(own, given):
            self._errors.add(_place(pattern), f"the pattern has the type {own}, but its term has the type {given}")
        return bindings

    def _pattern(
        self, tree: Tree, bindings: list[Binding], context: Inferred = None, is_determined: bool = False
    ) -> Inferred:
        """The type of a pattern. Its variables are added to `bindings`.

        A variable needs no type if its place `is_determined`, as it is in a `let`, a column or the argument of a data
        constructor. It then has the type `context`. The caller compares the result with that type.
        """
        tick()
        if self._depth > _DEEPEST:
            return None
        self._depth += 1
        own: Inferred
        match tree:
            case ("variable", _, name, *declared):
                own = self.named(declared[0]) if declared else context
                if not (declared or is_determined):
                    example = quote(f"{self._scope.parser.word(name)}: bitstring")
                    self._errors.add(name, f"nothing gives {self._quoted(name)} a type. Write one, as in {example}")
                bindings.append((name, own))
            case ("equal", _, term):
                own = self.infer(term)
            case ("parts", _, [inner]):
                own = self._pattern(inner, bindings, context, is_determined)
            case ("parts", _, parts):
                own = BITSTRING
                self._environment.note_tuple([self._pattern(part, bindings) for part in parts])
            case ("data", _, name, parts):
                own = self._taken_apart(self._environment.functions, name, parts, bindings, "argument")
            case ("number", *_):
                own = NAT
            case ("successor", _, one, other):
                inner, numeral = (other, one) if isinstance(one, int) else (one, other)
                if self._scope.parser.number(numeral):
                    own = NAT
                    self._errors.expect(
                        _place(inner), "the operand of `+`", self._pattern(inner, bindings, NAT, True), NAT
                    )
                else:
                    own = self._pattern(inner, bindings, context, is_determined)
            case ("choice", *_):  # The reader refuses it.
                own = None
            case _:
                raise AssertionError(f"the grammar has no pattern `{tree[0]}`")
        self._depth -= 1
        return self._environment.record(tree, own)

    def _taken_apart(
        self, signatures: dict[str, Signature], name: int, patterns: list[Tree], bindings: list[Binding], noun: str
    ) -> Inferred:
        """Check the `patterns` for the arguments of a data constructor, or for the columns of a table."""
        signature = self._scope.meaning(signatures, name) or _UNDECLARED
        pairs = zip(patterns, signature.parameters, strict=False)
        given = [self._pattern(pattern, bindings, expected, True) for pattern, expected in pairs]
        self._errors.expect_each(list(map(_place, patterns)), noun, self._quoted(name), given, signature.parameters)
        return signature.result


def without_parentheses(tree: Tree) -> Tree:
    """A term or a pattern, without the parentheses around it."""
    while tree[0] in ("tuple", "parts") and len(tree[2]) == 1:
        tree = tree[2][0]
    return tree


def _place(pattern: Tree) -> int:
    offset: int = without_parentheses(pattern)[1]
    return offset
