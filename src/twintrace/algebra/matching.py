"""Matches a pattern against a message.

Syntactic matching is enough, even under commutation equations, because `syntax/` refuses a rule in which a part of the
left side overlaps such an equation.
"""

from twintrace.clock import tick
from twintrace.model.terms import Kind, Term

# Matching remembers the pairs that it has compared only after this many steps. Most patterns need fewer.
_STEPS_AS_A_TREE = 64


def match(pattern: Term, message: Term, binding: dict[Term, Term]) -> dict[Term, Term] | None:
    """A copy of `binding`, extended so that it turns `pattern` into `message`, if there is one."""
    binding = binding.copy()
    pairs = [(pattern, message)]
    steps = 0
    done: set[tuple[Term, Term]] | None = None  # In a large pattern, a shared subterm is entered only once.
    while pairs:
        pattern, message = pairs.pop()
        if pattern is message:
            continue
        if pattern.symbol == message.symbol:
            tick()
            steps += 1
            if steps > _STEPS_AS_A_TREE:
                done = done or set()
                if (pattern, message) in done:
                    continue
                done.add((pattern, message))
            pairs += zip(pattern.arguments, message.arguments, strict=True)
        elif pattern.symbol.kind is not Kind.VARIABLE or binding.setdefault(pattern, message) is not message:
            return None
    return binding
