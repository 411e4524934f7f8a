"""Results that hold an argument of the attacker's choosing. Each is one more schema to compose messages of its
shape.
"""

from collections.abc import Container, Sequence
from typing import NamedTuple

from twintrace.algebra.commutation import other_form
from twintrace.algebra.matching import match
from twintrace.concrete.attacker.covers import placeholders_in
from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, variable
from twintrace.model.theory import Rule, Theory


class RecipeSchema(NamedTuple):
    """`recipe` gives `message`, thanks to `rule`. `shape` is `message` with a variable for each of its `choices`.

    `symbol` heads the goals that put other messages for the choices.
    """

    symbol: Symbol
    message: Term
    recipe: Term
    rule: Rule
    choices: dict[Term, Term]
    shape: Term

    @staticmethod
    def of(number: int, message: Term, recipe: Term, rule: Rule) -> "RecipeSchema | None":
        choices = {name: variable("#", name.symbol.number) for name in placeholders_in(message)}
        symbol = Symbol("#", len(choices), Kind.DESTRUCTOR, False, number)
        return RecipeSchema(symbol, message, recipe, rule, choices, substitute(message, choices)) if choices else None

    def goal_for(self, message: Term) -> Term | None:
        binding = match(self.shape, message, {}) if message.symbol == self.shape.symbol else None
        return None if binding is None else self.symbol(*[binding[free] for free in self.choices.values()])

    def applied_to(self, recipes: Sequence[Term]) -> Term:
        return substitute(self.recipe, dict(zip(self.choices, recipes, strict=True)))


def doubtful_schema(theory: Theory, schemas: Sequence[RecipeSchema], deduced: Container[Term]) -> RecipeSchema | None:
    """One of `schemas` whose results may give messages or tests that no goal stands for."""
    needed = [schema for schema in schemas if not _is_composed(theory, schema.message, deduced)]
    lefts = [rule.left for symbol, rules in theory.rules.items() if not symbol.private for rule in rules]
    lefts += [equation.left for commutations in theory.commutations.values() for equation in commutations]
    patterns = list(subterms(*[argument for left in lefts for argument in left.arguments]))
    for schema in needed:
        rivals = [*patterns, *[other.shape for other in needed if other is not schema]]
        if not _is_inert(theory, schema, deduced) or any(_may_overlap(schema.shape, rival) for rival in rivals):
            return schema
    return None


def _is_composed(theory: Theory, message: Term, deduced: Container[Term]) -> bool:
    forms = [message, other_form(theory, message) or message]
    return not message.symbol.private and any(all(part in deduced for part in form.arguments) for form in forms)


def _is_inert(theory: Theory, schema: RecipeSchema, deduced: Container[Term]) -> bool:
    """Whether no choice lets its head compose the result, rewrites the result, or changes a rule of the recipe.

    Where an earlier rule takes over, another recipe may still give the result, and only the first has become a schema.
    """
    message = schema.message
    if not message.symbol.private and all(part in deduced or placeholders_in(part) for part in message.arguments):
        return False
    defined = [part for part in subterms(message) if part.symbol in theory.rules or part.symbol in theory.commutations]
    recipes = schema.recipe.arguments if _has_one_source(theory, schema) else [schema.recipe]
    defined += [part for part in subterms(*recipes) if theory.is_ordered(part.symbol)]
    return not any(map(placeholders_in, defined))


def _has_one_source(theory: Theory, schema: RecipeSchema) -> bool:
    """Whether one application alone makes each result: it shows all arguments, and no other rule makes its head."""
    rule, head = schema.rule, schema.message.symbol
    shown = set(subterms(rule.right))
    others = [other.right for rules in theory.rules.values() for other in rules if other is not rule]
    return (
        (schema.recipe.symbol, head) == (rule.left.symbol, rule.right.symbol)
        and all(part in shown for part in subterms(rule.left) if part.symbol.kind is Kind.VARIABLE)
        and all(part.symbol != head for part in subterms(*others))
    )


def _may_overlap(shape: Term, other: Term) -> bool:
    """Whether `other` is no variable, and no symbol of one clashes with a symbol of the other."""
    pairs, met = [(shape, other)], set()
    for pair in pairs:
        one, two = pair
        if pair not in met and Kind.VARIABLE not in (one.symbol.kind, two.symbol.kind):
            met.add(pair)
            if one.symbol != two.symbol:
                return False
            pairs += zip(one.arguments, two.arguments, strict=True)
    return bool(met)
