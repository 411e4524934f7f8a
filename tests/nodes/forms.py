"""Messages modulo the commutation equations.

A node keeps a message in the form in which it was made, and a concrete run keeps one canonical form.
"""

from twintrace.model.terms import Kind, substitute


def forms(theory, message):
    """The message, and what each commutation equation makes of it at its root."""
    yield message
    for swap in theory.commutations.get(message.symbol, ()):
        for binding in _below(theory, swap.left, message, {}):
            yield substitute(swap.right, binding)


def matches(theory, pattern, message, binding):
    """Each extension of `binding` that turns `pattern` into a form of `message`, a message of a concrete run."""
    if pattern is message:
        return [binding]
    if pattern.symbol.kind is Kind.VARIABLE:
        return [binding | {pattern: message}] if binding.get(pattern, message) is message else []
    tops = dict.fromkeys(forms(theory, message))
    return [found for top in tops for found in _below(theory, pattern, top, binding)]


def _below(theory, pattern, message, binding):
    if pattern.symbol != message.symbol:
        return []
    bindings = [binding]
    for part, argument in zip(pattern.arguments, message.arguments, strict=True):
        bindings = [found for before in bindings for found in matches(theory, part, argument, before)]
    return bindings
