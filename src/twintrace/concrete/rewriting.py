"""From terms and recipes to messages. A message is a ground term in normal form, without destructors."""

from twintrace.model.terms import Kind, Symbol, Term, projected, substitute, subterms, tuple_symbol
from twintrace.model.theory import Theory

Values = dict[Term, Term | None]
"""The message that each variable, handle or term stands for. None is failure."""

Mismatch = tuple[Term, Term]
"""A pattern, and a ground term that it does not match."""


def match(pattern: Term, message: Term, binding: dict[Term, Term]) -> dict[Term, Term] | None:
    """A copy of `binding`, extended so that it turns `pattern` into `message`, if there is one."""
    binding = binding.copy()
    pairs = [(pattern, message)]
    while pairs:
        pattern, message = pairs.pop()
        if pattern is message:
            continue
        if pattern.symbol == message.symbol:
            pairs += zip(pattern.arguments, message.arguments, strict=True)
        elif pattern.symbol.kind is not Kind.VARIABLE or binding.setdefault(pattern, message) is not message:
            return None
    return binding


def rewrite(theory: Theory, term: Term, mismatches: list[Mismatch] | None = None) -> Term | None:
    """The message for `term`, whose arguments are messages. If no rule applies, `mismatches` receives those tried."""
    symbol = term.symbol
    if symbol.kind is Kind.PROJECTION:
        return _project(symbol, term.arguments[0])
    rules = theory.rules.get(symbol, ())
    for rule in rules:
        binding = match(rule.left, term, {})
        if binding is not None:
            return substitute(rule.right, binding)
    if mismatches is not None:
        mismatches += [(rule.left, term) for rule in rules]
    return None if symbol.kind is Kind.DESTRUCTOR else term


def _project(projection: Symbol, message: Term) -> Term | None:
    part, size = projected(projection)
    return message.arguments[part - 1] if message.symbol == tuple_symbol(size) else None


def evaluate(theory: Theory, term: Term, values: Values, mismatches: list[Mismatch] | None = None) -> Term | None:
    """The message for `term`, or None if a destructor in it fails.

    `values` must hold the variables or handles of `term`. It receives every subterm, so none is evaluated twice.
    """
    if term not in values:
        for part in subterms(term, skip=values):
            arguments = tuple([value for old in part.arguments if (value := values[old])])
            if len(arguments) < len(part.arguments):
                values[part] = None
            else:
                applied = part if arguments == part.arguments else Term(part.symbol, arguments)
                values[part] = rewrite(theory, applied, mismatches)
    return values[term]
