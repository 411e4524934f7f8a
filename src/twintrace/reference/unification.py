"""Unification modulo the commutation equations. The holes of a trace (its invented names) count as variables."""

from collections.abc import Iterator
from itertools import count

from twintrace.concrete.attacker.covers import Entry, placeholders_in
from twintrace.model.terms import Kind, Term, substitute, subterms, variable
from twintrace.model.theory import Theory

Unifier = dict[Term, Term]
"""A substitution in triangular form: a value may contain variables that are themselves keys."""

_Branch = tuple[Unifier, list[tuple[Term, Term]], set[tuple[Term, Term]]]
"""A unifier so far, the pairs of terms that it has yet to make equal, and the pairs that it has already handled."""

_NO_LAWS = Theory((), {})
_numbers = count(1)


def is_unknown(term: Term) -> bool:
    return term.symbol.kind in (Kind.VARIABLE, Kind.INVENTED)


def binds_hole(unifier: Unifier) -> bool:
    return any(unknown.symbol.kind is Kind.INVENTED for unknown in unifier)


def resolve(term: Term, unifier: Unifier) -> Term:
    """Follow the bindings of `unifier` from `term` until the result is unbound. Its arguments are not resolved."""
    while term in unifier:
        term = unifier[term]
    return term


def unifiers(theory: Theory, one: Term, other: Term, unifier: Unifier) -> Iterator[Unifier]:
    """The most general extensions of `unifier` that make the two terms equal modulo the commutation equations."""
    branches: list[_Branch] = [(unifier.copy(), [(one, other)], set())]
    while branches:
        unifier, pairs, done = branches.pop()
        while pairs:
            one, other = (resolve(term, unifier) for term in pairs.pop())
            if one is other or (one, other) in done:
                continue
            done.add((one, other))
            if not is_unknown(one) or other.symbol.kind is Kind.VARIABLE:  # Bind a variable rather than a hole.
                one, other = other, one
            if is_unknown(one):
                if _occurs(one, other, unifier):
                    break
                unifier[one] = other
            elif one.symbol == other.symbol:
                for form, extended in commuted(theory, one, unifier) if theory.commutations else ():
                    branches.append((extended, [*pairs, *zip(form.arguments, other.arguments, strict=True)], set(done)))
                pairs += zip(one.arguments, other.arguments, strict=True)
            else:
                break
        else:
            yield unifier


def commuted(theory: Theory, term: Term, unifier: Unifier) -> Iterator[tuple[Term, Unifier]]:
    """Each way to commute `term` at its top: the commuted term, and the extension of `unifier` that allows it.

    The extension is a most general unifier of `term` with the left side of a commutation equation.
    """
    for equation in theory.commutations.get(term.symbol, ()):
        renaming = {part: new_variable() for part in subterms(equation.left) if is_unknown(part)}
        for extended in unifiers(_NO_LAWS, term, substitute(equation.left, renaming), unifier):
            yield substitute(equation.right, renaming), extended


def new_variable() -> Term:
    return variable("_", next(_numbers))


def opened(entry: Entry) -> tuple[Term, dict[Term, Term]]:
    """The message of `entry` with a new variable for each placeholder, and the variable for each placeholder."""
    choices = {name: new_variable() for name in placeholders_in(entry.message)} if entry.is_open else {}
    return substitute(entry.message, choices) if choices else entry.message, choices


def _occurs(unknown: Term, term: Term, unifier: Unifier) -> bool:
    stack, seen = [term], set()
    while stack:
        part = resolve(stack.pop(), unifier)
        if part not in seen:
            seen.add(part)
            stack += part.arguments
    return unknown in seen
