"""Reads what `prolog/server.pl` answers."""

from itertools import count
from typing import Any

from twintrace.engine.crew import Answer
from twintrace.engine.rules import RuleSet
from twintrace.engine.symbols import Functors
from twintrace.model.terms import Term, handle, invented, projection
from twintrace.model.traces import Action, Trace


class EngineError(Exception):
    """A bug in twintrace."""


class NotDeterminateError(Exception):
    """A rule set asked for blocks in a query that has none."""


def checked(answer: Answer, rules: RuleSet | None = None) -> Answer:
    """`answer`, unless it reports a failure, which is raised. A user's `rules` are blamed for their own."""
    match answer:
        case ["memory"]:
            raise MemoryError
        case ["not_determinate"]:
            raise NotDeterminateError
        case ["bad_rules", line, text] if rules:
            raise rules.error(text, line)
        case ["error", text] if rules and rules.source is not None:
            raise rules.error(f"the rule set raised an error: {text[:300]}")
        case ["error" | "bug", text]:
            raise EngineError(text[:300])
    return answer


def read_trace(table: list[Any], functors: Functors) -> Trace:
    """The trace in a table of subterms (see `trace_table/2`)."""
    kinds = [table[place][0] for place in table[-1][1:]]
    numbers = count(1)
    handles = [None if kind in ("in", "talk") else handle(next(numbers)) for kind in kinds]
    names: dict[tuple[Any, ...], Term] = {}
    values: list[Any] = []
    arguments: list[Any]
    for row in table:
        functor, *arguments = [row] if isinstance(row, int) else [row[0], *[values[place] for place in row[1:]]]
        match functor:
            case int() | "open" | "top":
                values.append(functor)
            case "w":
                values.append(handles[arguments[0]])
            case "any":
                values.append(names.setdefault(tuple(arguments), invented(len(names) + 1)))
            case "proj":
                values.append(projection(arguments[0], arguments[1])(arguments[2]))
            case "in" | "out" | "eavesdrop":
                values.append(Action(functor, *arguments))
            case "fork" | "talk":
                values.append(None)
            case "by":
                values.append(arguments[1])
            case "trace":
                values.append(tuple(filter(None, arguments)))
            case _:
                values.append(functors.symbol(functor)(*arguments))
    trace: Trace = values[-1]
    return trace
