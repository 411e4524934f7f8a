"""Recipe schemas: recipes with arguments that the attacker chooses, each of which gives a whole family of messages.

For example, with the rule `rerand(enc(m,r),s) -> enc(m,mix(r,s))` and the message `enc(a,n)`, the attacker gets
`enc(a,mix(n,s))` for every s that it can deduce.
"""

from collections.abc import Container, Sequence
from typing import NamedTuple

from twintrace.algebra.commutation import other_form
from twintrace.algebra.matching import match
from twintrace.concrete.attacker.covers import placeholders_in
from twintrace.model.terms import Kind, Symbol, Term, substitute, subterms, variable
from twintrace.model.theory import Rule, Theory


class RecipeSchema(NamedTuple):
    """A `recipe` with placeholders that gives `message` by applying `rule`.

    `choices` maps each placeholder to a variable, and `shape` is `message` with those variables. `symbol` is a made-up
    function with one argument for each choice, so that an instance of the schema can be a goal of a frame.
    """

    symbol: Symbol
    message: Term
    recipe: Term
    rule: Rule
    choices: dict[Term, Term]
    shape: Term

    @staticmethod
    def of(number: int, message: Term, recipe: Term, rule: Rule) -> "RecipeSchema | None":
        """The schema for `recipe`, or None if `message` has no placeholder.

        `number` must differ for each schema of one frame, so that each gets a symbol of its own.
        """
        choices = {name: variable("#", name.symbol.number) for name in placeholders_in(message)}
        symbol = Symbol("#", len(choices), Kind.DESTRUCTOR, False, number)
        return RecipeSchema(symbol, message, recipe, rule, choices, substitute(message, choices)) if choices else None

    def goal_for(self, message: Term) -> Term | None:
        """The goal that gives `message` by this schema, if `message` has its shape."""
        binding = match(self.shape, message, {}) if message.symbol == self.shape.symbol else None
        return None if binding is None else self.symbol(*[binding[free] for free in self.choices.values()])

    def applied_to(self, recipes: Sequence[Term]) -> Term:
        """The recipe, with `recipes` in place of its placeholders."""
        return substitute(self.recipe, dict(zip(self.choices, recipes, strict=True)))


def doubtful_schema(theory: Theory, schemas: Sequence[RecipeSchema], deduced: Container[Term]) -> RecipeSchema | None:
    """One of `schemas` whose instances may give messages or tests that the frame's goals do not represent."""
    needed = [schema for schema in schemas if not _is_composed(theory, schema.message, deduced)]
    lefts = [rule.left for symbol, rules in theory.rules.items() if not symbol.private for rule in rules]
    lefts += [equation.left for commutations in theory.commutations.values() for equation in commutations]
    patterns = list(subterms(*[argument for left in lefts for argument in left.arguments]))
    for schema in needed:
        others = [*patterns, *[other.shape for other in needed if other is not schema]]
        if not _is_inert(theory, schema, deduced) or any(_may_overlap(schema.shape, term) for term in others):
            return schema
    return None


def _is_composed(theory: Theory, message: Term, deduced: Container[Term]) -> bool:
    """Whether the attacker can build `message` by applying its head symbol to `deduced` messages."""
    forms = [message, other_form(theory, message) or message]
    return not message.symbol.private and any(all(part in deduced for part in form.arguments) for form in forms)


def _is_inert(theory: Theory, schema: RecipeSchema, deduced: Container[Term]) -> bool:
    """Whether all instances of `schema` behave alike, whatever the attacker chooses.

    No choice may let the attacker build the result directly from its arguments, or make the result rewrite or commute.
    Nor may a choice make an earlier rule apply in the recipe in place of one after `otherwise`: another recipe might
    then still give the original result, and only the first recipe for a result becomes a schema.
    """
    message = schema.message
    if not message.symbol.private and all(part in deduced or placeholders_in(part) for part in message.arguments):
        return False
    defined = [part for part in subterms(message) if part.symbol in theory.rules or part.symbol in theory.commutations]
    recipes = schema.recipe.arguments if _has_one_source(theory, schema) else [schema.recipe]
    defined += [part for part in subterms(*recipes) if theory.is_ordered(part.symbol)]
    return not any(map(placeholders_in, defined))


def _has_one_source(theory: Theory, schema: RecipeSchema) -> bool:
    """Whether each result of `schema` comes from only one application of one rule.

    That is so if the result contains every variable of the rule, and its head symbol occurs in the result of no other
    rule.
    """
    rule, head = schema.rule, schema.message.symbol
    shown = set(subterms(rule.right))
    others = [other.right for rules in theory.rules.values() for other in rules if other is not rule]
    return (
        (schema.recipe.symbol, head) == (rule.left.symbol, rule.right.symbol)
        and all(part in shown for part in subterms(rule.left) if part.symbol.kind is Kind.VARIABLE)
        and all(part.symbol != head for part in subterms(*others))
    )


def _may_overlap(shape: Term, other: Term) -> bool:
    """Whether `shape` may unify with `other`, judging by their symbols alone. A bare variable does not count."""
    pairs, met = [(shape, other)], set()
    for pair in pairs:
        one, two = pair
        if pair not in met and Kind.VARIABLE not in (one.symbol.kind, two.symbol.kind):
            met.add(pair)
            if one.symbol != two.symbol:
                return False
            pairs += zip(one.arguments, two.arguments, strict=True)
    return bool(met)
