"""Evaluates terms and recipes to messages. A message is a ground term in least normal form, with no destructor."""

from twintrace.algebra.commutation import least_form
from twintrace.algebra.matching import match
from twintrace.algebra.sums import sum_of
from twintrace.clock import tick
from twintrace.model.numbers import AT_LEAST, ZERO, is_at_least
from twintrace.model.terms import Kind, Symbol, Term, projected, subterms, tuple_symbol
from twintrace.model.theory import Rule, Theory

Values = dict[Term, Term | None]
"""The message that each variable, handle or term stands for. None is failure."""

Mismatch = tuple[Term, Term]
"""A pattern, and a ground term that it does not match."""


def rewrite(theory: Theory, term: Term, mismatches: list[Mismatch] | None = None) -> Term | None:
    """The message for `term`, whose arguments are messages, or None if it fails.

    `mismatches` receives the left side of each rule that does not match `term`, but would change the result if it did.
    """
    symbol = term.symbol
    if symbol.kind is Kind.PROJECTION:
        return _project(symbol, term.arguments[0])
    if symbol == AT_LEAST:
        return ZERO if is_at_least(*term.arguments) else None
    if theory.xor and symbol == theory.xor.plus:
        return sum_of(theory.xor, term.arguments)
    rules = theory.rules.get(symbol, ())
    for rule in rules:
        binding = match(rule.left, term, {})
        if binding is not None:
            if rule.tier and mismatches is not None:
                mismatches += [(earlier.left, term) for earlier in rules if earlier.tier < rule.tier]
            return binding.get(rule.right) or evaluate(theory, rule.right, dict(binding))
    if mismatches is not None:
        mismatches += [(rule.left, term) for rule in rules]
    if symbol.kind is Kind.DESTRUCTOR:
        return None
    return least_form(theory, term) if theory.commutations else term


def rule_for(theory: Theory, term: Term) -> Rule | None:
    """The rule that `rewrite` applies to `term`."""
    return next((rule for rule in theory.rules.get(term.symbol, ()) if match(rule.left, term, {}) is not None), None)


def _project(projection: Symbol, message: Term) -> Term | None:
    part, size = projected(projection)
    return message.arguments[part - 1] if message.symbol == tuple_symbol(size) else None


def evaluate(theory: Theory, term: Term, values: Values, mismatches: list[Mismatch] | None = None) -> Term | None:
    """The message for `term`, or None if a destructor in it fails.

    `values` must have the variables or handles of `term`. Each subterm is added to it, so none is evaluated twice.
    """
    tick()
    if term not in values:
        for part in subterms(term, skip=values):
            arguments = tuple([value for old in part.arguments if (value := values[old])])
            if len(arguments) < len(part.arguments):
                values[part] = None
            else:
                applied = part if arguments == part.arguments else Term(part.symbol, arguments)
                values[part] = rewrite(theory, applied, mismatches)
    return values[term]


def normalised(theory: Theory, message: Term) -> Term:
    """`message` in its least form. Which form is least depends on the names, so call this after renaming them."""
    return (theory.has_forms and evaluate(theory, message, {})) or message
