"""Finds constants in rules that were probably meant as variables.

Such a rule hardly ever applies, so the attacker is weaker than intended and a `holds` would mislead.
"""

from collections import Counter
from collections.abc import Iterator

from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Rule, Theory

_TRUTH_VALUES = frozenset(["true", "false", "ok", "yes", "no", "valid", "success", "accept", "zero", "nil"])


def probable_variables(theory: Theory) -> Iterator[tuple[Rule, Term]]:
    """Yield each rule with each constant in it that was probably meant as a variable.

    Such a constant is inside an argument of the left side. It occurs twice in the rule, as a key or as the result, or
    another rule has a variable of that spelling. Truth values are not reported. Nor are the rules of a symbol that
    treats several constants case by case.
    """
    lefts = [rule.left for rules in theory.rules.values() for rule in rules]
    variables = {part.symbol.name for part in subterms(*lefts) if part.symbol.kind is Kind.VARIABLE}
    for rules in theory.rules.values():
        held = {rule: _inner_constants(rule) for rule in rules}
        if len({frozenset(constants) for constants in held.values() if constants}) > 1:
            continue
        for rule, constants in held.items():
            uses = Counter([rule.right, *(argument for part in subterms(rule.left) for argument in part.arguments)])
            for constant in constants:
                name = constant.symbol.name
                is_meant = name.lower() in _TRUTH_VALUES or constant.symbol in (theory.xor or ())
                if not is_meant and (uses[constant] > 1 or name in variables):
                    yield rule, constant


def _inner_constants(rule: Rule) -> list[Term]:
    inner = subterms(*[part for argument in rule.left.arguments for part in argument.arguments])
    return [part for part in inner if part.symbol.kind is Kind.CONSTRUCTOR and not part.arguments]
