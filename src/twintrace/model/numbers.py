"""Natural numbers: zero, and a public successor that anyone can apply to any message, or strip from it."""

from twintrace.model.processes import Let, Process, nodes
from twintrace.model.terms import SUCCESSOR, Kind, Symbol, Term

ZERO = Symbol("0", 0, Kind.CONSTRUCTOR)()

AT_LEAST = Symbol(">=", 2, Kind.DESTRUCTOR, private=True)
"""`AT_LEAST(m, n)` gives `ZERO` if m and n are numbers and m >= n, and fails otherwise.

No finite set of rules says that, so this destructor has none: `algebra/rewriting.py` evaluates it. It occurs only as
the head of the term of a `Let`, whose pattern is `=0`.
"""


def at_most(bound: int) -> Symbol:
    """The destructor that gives `ZERO` for the numbers up to `bound`, and fails on all else. It has a rule for each."""
    return Symbol(f"<={bound}", 1, Kind.DESTRUCTOR, private=True)


def upper_bound(symbol: Symbol) -> int | None:
    """The argument of `at_most` that gives `symbol`, if there is one."""
    return int(symbol.name[2:]) if symbol.name.startswith("<=") else None


def compared_by(term: Term) -> tuple[Term, ...] | None:
    """If `term` applies `AT_LEAST` or an `at_most`, the operand that must be the larger, and the other."""
    if (bound := upper_bound(term.symbol)) is not None:
        return numeral(bound), *term.arguments
    return term.arguments if term.symbol == AT_LEAST else None


def plus(term: Term, count: int) -> Term:
    """`term` under `count` successors, or under none if `count` is negative."""
    for _ in range(count):
        term = SUCCESSOR(term)
    return term


def numeral(value: int) -> Term:
    return plus(ZERO, value)


def stripped(term: Term) -> tuple[Term, int]:
    """What is left of `term` under its outer successors, and how many those are."""
    count = 0
    while term.symbol == SUCCESSOR:
        term, count = term.arguments[0], count + 1
    return term, count


def value_of(term: Term) -> int | None:
    """The number that `term` is, or None if it is no numeral."""
    base, count = stripped(term)
    return count if base is ZERO else None


def is_at_least(larger: Term, smaller: Term) -> bool:
    """Whether both messages are numbers, and the first is at least the second."""
    one, two = value_of(larger), value_of(smaller)
    return one is not None and two is not None and one >= two


def first_comparison(*processes: Process) -> Let | None:
    return next((node for node in nodes(*processes) if isinstance(node, Let) and comparison_in(node)), None)


def comparison_in(process: Process) -> tuple[Term, Term] | None:
    """The two operands, if the top of `process` is a test of `AT_LEAST`."""
    if isinstance(process, Let) and process.term.symbol == AT_LEAST:
        return process.term.arguments[0], process.term.arguments[1]
    return None
