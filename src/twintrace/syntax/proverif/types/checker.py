"""Checks the types of each declaration, and notes the types of what it declares."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from twintrace.model.terms import Symbol
from twintrace.syntax.parser import Tree
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.proverif.types.environment import CHANNEL, Binding, Environment, Inferred, Signature, Type
from twintrace.syntax.proverif.types.errors import TypeErrors
from twintrace.syntax.proverif.types.inference import Inference, without_parentheses
from twintrace.syntax.source import quote

_Declared = tuple[dict[str, Signature], Sequence[int], Signature]
"""Where to note some identifiers, their offsets, and the signature that they share."""


class TypeChecker:
    """Follows the reader through the declarations. `environment` has the types that it has found so far."""

    def __init__(self, scope: Scope) -> None:
        self.environment = Environment(scope)
        self._scope = scope
        self.errors = TypeErrors(scope)
        self._inference = Inference(scope, self.environment, self.errors)

    @contextmanager
    def checking(self, item: Tree) -> Iterator[None]:
        """The reader reads the declaration `item` in this context, and can ask there for the type of any part of it.

        The identifiers that `item` declares are noted afterwards, since inside a `def` the reader gives them new names.
        """
        scope, outer = self._scope, self.errors.expansion
        if item[0] == "expand":
            self.errors.expansion = outer or scope.site(item[1])
        declared = self._check(item)
        yield
        self.errors.expansion = outer
        if item[0] == "type":
            self.environment.types[scope.name(item[2])] = Type(scope.name(item[2]))
        elif declared:
            signatures, offsets, signature = declared
            signatures.update(dict.fromkeys(map(scope.name, offsets), signature))

    def check_main(self, main: Tree) -> None:
        """Check the `process`, or the two processes of the `equivalence`."""
        for process in main[2:]:
            self._inference.infer(process)

    def warnings(self) -> tuple[str, ...]:
        return self.errors.warnings()

    def require_well_typed(self) -> None:
        if self.errors.first:
            raise self.errors.first

    def require_one_type(self, plus: Symbol) -> None:
        """Refuse an exclusive or whose laws would be ill typed. Under `--xor`, several identifiers may mean it."""
        signatures = self.environment.functions
        result = signatures[plus.name].result
        for name, meaning in self._scope.functions.items():
            if meaning == plus and {*signatures[name].parameters, signatures[name].result} != {result}:
                raise self._scope.declared_at[name].error(
                    f"{quote(name)} is read as exclusive or, so its arguments and its result must have one type",
                    "give them one type, and convert with a `typeConverter`; or remove `set ignoreTypes = false`",
                )

    def _check(self, item: Tree) -> _Declared | None:
        environment, inference = self.environment, self._inference
        match item:
            case ("channel", _, names):
                return environment.functions, names, Signature((), CHANNEL)
            case ("free" | "const", _, names, result, _):
                return environment.functions, names, Signature((), inference.of_new_value(names[0], result))
            case ("fun", _, name, types, result, _):
                return environment.functions, [name], Signature(self._all(types), inference.of_new_value(name, result))
            case ("destructor", _, name, types, result, tiers, _):
                return self._destructor(tiers, Signature(self._all(types), inference.named(result)))
            case ("reduc", _, tiers, _):
                return self._destructor(tiers, None)
            case ("equation", _, rules, _):
                for rule in rules:
                    self._equation(rule)
            case ("table", _, name, types):
                return environment.tables, [name], Signature(self._all(types))
            case ("event", _, name, types):
                return environment.events, [name], Signature(self._all(types))
            case ("letfun" | "macro" as kind, _, name, groups, body):
                bindings = self._parameters(groups)
                signature = Signature(tuple([each for _, each in bindings]), inference.infer(body, bindings))
                return environment.functions if kind == "letfun" else environment.macros, [name], signature
            case ("noninterf", _, secrets):
                self._noninterf([], secrets)
            case ("open_noninterf", _, first, type_, groups, secrets):
                declared = inference.named(type_)
                self._noninterf([(entry[0], declared) for entry in first] + self._parameters(groups), secrets)
        return None

    def _all(self, offsets: list[int]) -> tuple[Inferred, ...]:
        return tuple(map(self._inference.named, offsets))

    def _parameters(self, groups: list[Tree]) -> list[Binding]:
        bindings: list[Binding] = []
        for group in groups:
            declared = self.environment.record(group, self._inference.named(group[3]))
            bindings += [(offset, declared) for offset in group[2]]
        return bindings

    @contextmanager
    def _inside(self, rule: Tree) -> Iterator[Tree]:
        """Bring the variables of `rule` into scope, with those of its `let`s, and give its `M = N`."""
        hidden = self.environment.bind(self._parameters(rule[2] if rule[3:] else []))
        body = rule[-1]
        while body[0] == "let":
            hidden += self.environment.bind(self._inference.match(body[2], body[3]))
            body = body[4]
        yield without_parentheses(body)
        self.environment.unbind(hidden)

    def _equation(self, rule: Tree) -> None:
        with self._inside(rule) as body:
            self._inference.infer(body)

    def _destructor(self, tiers: list[list[Tree]], signature: Signature | None) -> _Declared | None:
        """Check the rules of a destructor. If no `fun` gives its `signature`, the first rule does."""
        names: list[int] = []
        for rule in [rule for tier in tiers for rule in tier]:
            with self._inside(rule) as body:
                if body[0] != "equal" or (left := without_parentheses(body[2]))[0] != "apply":
                    return None  # The reader refuses such a rule.
                names, arguments = names or [left[2]], left[3] if left[3:] else []
                given = tuple([self._inference.infer(argument) for argument in arguments])
                result = self._inference.infer(body[3])
            signature = _completed(signature or Signature(given, result), Signature(given, result))
            name, offsets = quote(self._scope.parser.word(left[2])), [argument[1] for argument in arguments]
            self.errors.expect_each(offsets, "argument", name, given, signature.parameters)
            self.errors.expect(body[3][1], f"the result of {name}", result, signature.result)
            self.environment.record(left, signature.result)
        assert signature, "a `reduc` has at least one rule"
        return self.environment.functions, names, signature

    def _noninterf(self, bindings: list[Binding], secrets: list[Tree]) -> None:
        hidden = self.environment.bind(bindings)
        for name, *among in secrets:
            secret = self._scope.meaning(self.environment.functions, name)
            subject = f"this value of {quote(self._scope.parser.word(name))}"
            for value in among[0] if among else []:
                self._inference.expect(value, subject, secret.result if secret else None)
        self.environment.unbind(hidden)


def _completed(known: Signature, rule: Signature) -> Signature:
    """`known`, with the types of `rule` where the earlier rules have only had `fail`."""
    if len(known.parameters) != len(rule.parameters):
        return known  # The reader refuses such a rule.
    parameters = [old or new for old, new in zip(known.parameters, rule.parameters, strict=True)]
    return Signature(tuple(parameters), known.result or rule.result)
