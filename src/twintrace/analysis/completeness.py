"""Finds gaps: rewrite rules and equations under which a search may miss something that the attacker can deduce."""

from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Rule, Theory


def standing_gap(theory: Theory) -> str | None:
    """Describes a gap that `theory` has whatever the processes are, if there is one.

    Other gaps depend on the messages sent, and `prolog/attacker/gaps.pl` finds those during a search.
    """
    if theory.xor and theory.commutations:
        return f"the search may miss how {theory.xor.plus.name} combines with a commutation equation"
    builds = any(rule.builds for rules in theory.rules.values() for rule in rules)
    for head, commutations in theory.commutations.items():
        for equation in commutations:
            if (builds or not head.private) and equation.buried:
                lacking = equation.buried[0]
                return f"the attacker may compose both sides of the equation {equation} without having {lacking}"
    for symbol, rules in theory.rules.items():
        if theory.is_ordered(symbol) and not symbol.private and not (_attacker_can_emulate(rules) or _is_a_test(rules)):
            return f"the attacker may not see which rule of {symbol.name} applies, as in {rules[-1]}"
    return None


def may_have_gaps(theory: Theory) -> bool:
    """Whether a search in `theory` may meet a gap. A rule that only makes a tuple of its subterms causes none."""
    if theory.xor:
        return True
    rules = [rule for rules in theory.rules.values() for rule in rules if rule.builds and not rule.left.symbol.private]
    built = [part for rule in rules for part in subterms(rule.right, skip=set(subterms(rule.left))) if part.arguments]
    return any(part.symbol.kind is not Kind.TUPLE for part in built) or standing_gap(theory) is not None


def met_gap(theory: Theory, kind: str, symbol: Symbol) -> str:
    """Describes to the user a gap of that `kind`, which a search has met in a rule of `symbol`, or in a sum."""
    if kind == "circular":
        return f"an input is a factor of a sum with {symbol.name}, and also occurs deep inside another of its factors"
    rule = next(rule for rule in theory.rules[symbol] if rule.builds)
    gain = "ever more messages" if kind == "grows" else "a new message for each argument that it chooses"
    return f"the rule {rule} gives the attacker {gain}"


def _attacker_can_emulate(rules: tuple[Rule, ...]) -> bool:
    """Whether `rules` match only tuples and public constants, and have only public symbols.

    The attacker can then compute their results without them, so they teach it nothing.
    """
    patterns = subterms(*[argument for rule in rules for argument in rule.left.arguments])
    transparent = all(not part.arguments or part.symbol.kind is Kind.TUPLE for part in patterns)
    return transparent and not any(_has_private(rule.left) or _has_private(rule.right) for rule in rules)


def _is_a_test(rules: tuple[Rule, ...]) -> bool:
    """Whether `rules` are a yes-or-no test, such as `eq(x,x) -> true otherwise eq(x,y) -> false`.

    The last rule must match all arguments, and give a public constant. Every other rule must come before the first
    `otherwise`, and give a public constant that differs from the last rule's.
    """
    *tests, last = rules
    arguments = last.left.arguments
    always = len({one for one in arguments if one.symbol.kind is Kind.VARIABLE}) == len(arguments)
    constants = all(_is_constant(rule.right.symbol) for rule in rules)
    return always and constants and all(not rule.tier and rule.right is not last.right for rule in tests)


def _is_constant(symbol: Symbol) -> bool:
    return not (symbol.arity or symbol.private or symbol.kind is Kind.VARIABLE)


def _has_private(term: Term) -> bool:
    return any(part.symbol.private for part in subterms(term))
