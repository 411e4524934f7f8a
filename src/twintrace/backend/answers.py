"""Reads the answers of `prolog/server.pl`."""

from itertools import count
from typing import Any, NamedTuple

from twintrace.backend.pool import Answer
from twintrace.backend.rules import RuleSet
from twintrace.backend.symbols import Functors
from twintrace.backend.worker import WorkerDiedError
from twintrace.model.terms import Term, handle, invented, projection
from twintrace.model.traces import Action, Place, Trace, phase_action


class EngineError(Exception):
    """The Prolog side failed because of a bug in twintrace."""


class NotDeterminateError(Exception):
    """A rule set asked for the paper's blocks, but the query is not determinate and so has none."""


def checked(answer: Answer, rules: RuleSet | None = None) -> Answer:
    """Return `answer`, or raise the failure that it reports.

    If `rules` come from a user's file, a Prolog error is reported as a fault in that file.
    """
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


def blame(death: WorkerDiedError, rules: RuleSet) -> None:
    """Raise an `InputError` about a user's rule file if Prolog exited by itself while it ran those rules."""
    if rules.source is not None and not death.killed:
        raise rules.error("the rule set stopped Prolog, as `halt` and `abort` do") from None


class Found(NamedTuple):
    """A trace that a search found. By session, `actors` holds the places of the threads that take each step.

    An internal communication has two threads, and the start of a phase has none.
    """

    trace: Trace
    actors: tuple[tuple[Place, ...], ...]


def read_trace(table: list[Any], functors: Functors) -> Found:
    """Decode a trace that Prolog wrote as a table of shared subterms (see `trace_table/2`)."""
    kinds = [table[place][0] for place in table[-1][1:]]
    numbers = count(1)
    handles = [
        None if kind in ("in", "talk", "silent", "release", "phase") else handle(next(numbers)) for kind in kinds
    ]
    names: dict[tuple[Any, ...], Term] = {}
    values: list[Any] = []
    arguments: list[Any]
    for row in table:
        functor, *arguments = [row] if isinstance(row, int) else [row[0], *[values[place] for place in row[1:]]]
        match functor:
            case int() | "open":
                values.append(functor)
            case "w":
                values.append(handles[arguments[0]])
            case "any":
                values.append(names.setdefault(tuple(arguments), invented(len(names) + 1)))
            case "proj":
                values.append(projection(arguments[0], arguments[1])(arguments[2]))
            case "top":
                values.append(())
            case "fork":
                values.append((*arguments[0], arguments[1]))
            case "by" | "trace":
                values.append(arguments)
            case "talk" | "silent":
                values.append((None, tuple(arguments)))
            case "release" | "none":
                values.append(None)
            case "phase":
                values.append((phase_action(arguments[0]), ()))
            case "in" | "out" | "eavesdrop":
                *actor, channel = arguments[0] if isinstance(arguments[0], list) else arguments[:1]
                values.append((Action(functor, channel, *arguments[1:]), tuple(actor)))
            case _:
                values.append(functors.recipe(functor, *arguments))
    steps = [step for step in values[-1] if step]
    actors = tuple([places for _, places in steps])
    return Found(tuple([action for action, _ in steps if action]), actors if any(actors) else ())
