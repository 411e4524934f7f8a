"""The symbols that only the writers use, and helpers for terms, rules and patterns."""

from collections.abc import Callable
from itertools import chain, count
from typing import assert_never

from twintrace.model.processes import Bind, Equal, Parts, Pattern
from twintrace.model.terms import Kind, Symbol, Term, subterms, variable
from twintrace.model.theory import Commutation, Rule, Theory

# ProVerif's operators. Their names are no identifiers, so no model has these symbols.
CHOICE = Symbol("choice[]", 2, Kind.CONSTRUCTOR)
EQUAL, UNEQUAL, AND, OR = (Symbol(sign, 2, Kind.CONSTRUCTOR) for sign in ("=", "<>", "&&", "||"))
ALWAYS, NEVER = (Symbol(f"<{word}>", 0, Kind.CONSTRUCTOR)() for word in ("true", "false"))

_numbers = count(1)


def new_variable(name: str) -> Term:
    """A variable unlike any other. The readers give only positive numbers to theirs."""
    return variable(name, -next(_numbers))


def laws_of(theory: Theory) -> list[Rule | Commutation]:
    return [*chain(*theory.commutations.values()), *chain(*theory.rules.values())]


def may_fail(*terms: Term) -> bool:
    return any(part.symbol.kind is Kind.DESTRUCTOR for part in subterms(*terms))


def with_terms(pattern: Pattern, new: Callable[[Term], Term]) -> Pattern:
    """`pattern` with `new` applied to the term of each `=t`."""
    match pattern:
        case Bind():
            return pattern
        case Equal():
            return Equal(new(pattern.term))
        case Parts():
            return Parts(tuple([with_terms(part, new) for part in pattern.parts]))
        case _:
            assert_never(pattern)
