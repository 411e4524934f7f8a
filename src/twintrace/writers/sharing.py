"""Binds the repeated parts of large terms with `let`, since such a term may be exponentially long as a tree."""

from collections import Counter
from dataclasses import replace
from typing import assert_never

from twintrace.model.limits import remembering
from twintrace.model.processes import (
    MISS,
    NIL,
    Bind,
    Choice,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Output,
    Parallel,
    Phase,
    Process,
    Replicate,
    used_by,
    with_children,
)
from twintrace.model.terms import Term, size, subterms
from twintrace.writers.terms import may_fail, new_variable, with_terms

_LARGEST_PLAIN = 200  # The terms of one step are written out as they are up to this many symbols.


def with_shared_terms(process: Process) -> Process:
    @remembering
    def walk(node: Process) -> Process:
        built = with_children(node, walk)
        match built:
            case Let() if MISS in (built.then, built.otherwise):
                return built  # It belongs to a `get`, which has no room for a `let`.
            case Input() | Output() | Insert() | Let():
                return _after_lets(built) if size(*used_by(built)) > _LARGEST_PLAIN else built
            case Nil() | Miss() | New() | Parallel() | Choice() | Replicate() | Phase() | Get():
                return built
            case _:
                assert_never(built)

    return walk(process)


def _after_lets(step: Input | Output | Insert | Let) -> Process:
    """A term fails if a part of it does. So where a new `let` fails, it does what `step` does on a failing term."""
    parts = list(subterms(*used_by(step)))
    uses = Counter([argument for part in parts for argument in part.arguments])
    short: dict[Term, Term] = {}
    bindings: list[tuple[Term, Term]] = []
    for part in parts:
        short[part] = Term(part.symbol, tuple([short[argument] for argument in part.arguments]))
        if part.arguments and uses[part] > 1:
            bindings.append((new_variable("part"), short[part]))
            short[part] = bindings[-1][0]
    process: Process
    match step:
        case Input():
            process = replace(step, channel=short[step.channel])
        case Output():
            process = replace(step, channel=short[step.channel], message=short[step.message])
        case Insert():
            process = replace(step, row=short[step.row])
        case Let():
            process = replace(step, pattern=with_terms(step.pattern, short.__getitem__), term=short[step.term])
        case _:
            assert_never(step)
    for name, value in reversed(bindings):
        failed = step.otherwise if isinstance(step, Let) and may_fail(value) else NIL
        process = Let(Bind(name), value, process, failed, step.origin)
    return process
