"""Finds which tokens may come next in a declaration or a recipe, for the message of a syntax error.

A state of the LALR tables lists too many tokens: all that may follow it in any context. So each of those is tried on a
copy of the parser's whole stack.
"""

from collections.abc import Iterable

from twintrace.syntax.tables import END, Tables


def continuations(tables: Tables, start: str, read: Iterable[str]) -> list[str]:
    """The terminals that the parser would accept after `read`, a sequence that it accepts as a prefix."""
    first, last = tables.starts[start]
    states, terminals = tables.states, {*tables.literals, *tables.patterns, END}
    stack = [first]
    for terminal in read:
        # A keyword that cannot stand here was read as an identifier.
        taken = terminal if terminal in states[stack[-1]] else "NAME"
        _take(tables, stack, last, taken)
    return [
        terminal
        for terminal in states[stack[-1]]
        if terminal in terminals and _take(tables, stack.copy(), last, terminal)
    ]


def _take(tables: Tables, stack: list[int], last: int, terminal: str) -> bool:
    """Reduce until `terminal` is shifted or ends the text. Return False if it cannot stand here."""
    _, _, states, productions, _ = tables
    while (action := states[stack[-1]].get(terminal)) is not None:
        if action >= 0:
            stack.append(action)
            return True
        result, length, _, _ = productions[~action]
        del stack[len(stack) - length :]
        stack.append(states[stack[-1]][result])
        if stack[-1] == last and terminal == END:
            return True
    return False
