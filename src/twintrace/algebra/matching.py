"""Matching a pattern against a message. No part of a pattern overlaps a swap, so one form is enough."""

from twintrace.clock import tick
from twintrace.model.terms import Kind, Term


def match(pattern: Term, message: Term, binding: dict[Term, Term]) -> dict[Term, Term] | None:
    """A copy of `binding`, extended so that it turns `pattern` into `message`, if there is one."""
    binding = binding.copy()
    pairs = [(pattern, message)]
    while pairs:
        pattern, message = pairs.pop()
        if pattern is message:
            continue
        if pattern.symbol == message.symbol:
            tick()
            pairs += zip(pattern.arguments, message.arguments, strict=True)
        elif pattern.symbol.kind is not Kind.VARIABLE or binding.setdefault(pattern, message) is not message:
            return None
    return binding
