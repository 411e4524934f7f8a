"""Under which rewrite rules a search may miss some of what the attacker can deduce. Such a risk is called a gap."""

from twintrace.model.terms import Kind, Symbol, Term, subterms
from twintrace.model.theory import Rule, Theory


def standing_gap(theory: Theory) -> str | None:
    """Why no search is complete in `theory`, whatever the processes. `prolog/attacker/gaps.pl` finds the other gaps."""
    builds = any(rule.builds for rules in theory.rules.values() for rule in rules)
    for head, commutations in theory.commutations.items():
        for swap in commutations:
            if (builds or not head.private) and swap.buried:
                return f"the attacker may compose both sides of the equation {swap} without having {swap.buried[0]}"
    for symbol, rules in theory.rules.items():
        if theory.is_ordered(symbol) and not symbol.private and not (_is_plain(rules) or _is_a_test(rules)):
            return f"the attacker may not see which rule of {symbol.name} applies, as in {rules[-1]}"
    return None


def may_have_gaps(theory: Theory) -> bool:
    """A rule that only puts parts of its left side in a tuple leaves none."""
    rules = [rule for rules in theory.rules.values() for rule in rules if rule.builds and not rule.left.symbol.private]
    built = [part for rule in rules for part in subterms(rule.right, skip=set(subterms(rule.left))) if part.arguments]
    return any(part.symbol.kind is not Kind.TUPLE for part in built) or standing_gap(theory) is not None


def met_gap(theory: Theory, kind: str, symbol: Symbol) -> str:
    """In words, a gap that a search has met."""
    rule = next(rule for rule in theory.rules[symbol] if rule.builds)
    gain = "ever more messages" if kind == "grows" else "a new message for each argument that it chooses"
    return f"the rule {rule} gives the attacker {gain}"


def _is_plain(rules: tuple[Rule, ...]) -> bool:
    """They look only at tuples and public constants, and give what the attacker can build: it may as well do that."""
    patterns = subterms(*[argument for rule in rules for argument in rule.left.arguments])
    transparent = all(not part.arguments or part.symbol.kind is Kind.TUPLE for part in patterns)
    return transparent and not any(_has_private(rule.left) or _has_private(rule.right) for rule in rules)


def _is_a_test(rules: tuple[Rule, ...]) -> bool:
    """The last tier is one rule that always applies, and the only one before it gives other public constants."""
    *tests, last = rules
    arguments = last.left.arguments
    always = len({one for one in arguments if one.symbol.kind is Kind.VARIABLE}) == len(arguments)
    constants = all(_is_constant(rule.right.symbol) for rule in rules)
    return always and constants and all(not rule.tier and rule.right is not last.right for rule in tests)


def _is_constant(symbol: Symbol) -> bool:
    return not (symbol.arity or symbol.private or symbol.kind is Kind.VARIABLE)


def _has_private(term: Term) -> bool:
    return any(part.symbol.private for part in subterms(term))
