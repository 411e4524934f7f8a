"""Works out which trace a rule set has lost on a model, and at which step."""

from itertools import takewhile
from typing import Literal, NamedTuple

from twintrace.backend.answers import EngineError, checked, read_trace
from twintrace.backend.compiler import Program
from twintrace.backend.effort import Effort
from twintrace.backend.pool import PrologRequest
from twintrace.backend.rules import RuleSet, shipped
from twintrace.model.audits import Drop
from twintrace.model.traces import Trace


class _State(NamedTuple):
    """A state of the search. `trace` is a concrete trace that leads to it, and `blocks` is as `traced/3` gives it."""

    status: Literal["open", "distinguished", "ended", "pruned"]
    trace: Trace
    blocks: list[list[int]]


def lost_trace(effort: Effort, program: Program, rules: RuleSet) -> tuple[Trace, Drop]:
    """An attack on a determinate query, on which `rules` find none, and where they drop it.

    The attack is the first of the shortest that `first-order` keeps. A concrete trace of a determinate process has one
    run, so two rule sets are in the same state if they give it the same trace.
    """
    own, states = _states(effort, program, rules), _states(effort, program, shipped("first-order"))
    attack = min((state.trace for state in states if state.status == "distinguished"), key=len, default=None)
    if attack is None:
        raise EngineError("a model of the audit has no attack")
    if own and not any(state.blocks for state in own):  # The rules move by steps, so they also stop inside a block.
        states = _states(effort, program, shipped("plain"))
    on_the_path = _traces_towards(attack, states)
    followed = [state for state in own if state.trace in on_the_path]
    after = max((len(state.trace) for state in followed if state.status == "open"), default=0)
    for state in followed:
        if len(state.trace) >= after and (state.status == "pruned" or state.status == "ended"):
            since = state.blocks[-1][1] + 1 if state.blocks and state.blocks[-1][1:] else None
            return attack, Drop(state.status, after, len(state.trace), since)
    return attack, Drop("missing", after, after + 1)


def _states(effort: Effort, program: Program, rules: RuleSet) -> list[_State]:
    """Every state that the rules reach with at least one step, in depth-first order."""
    request = PrologRequest(program.text, f"explore(lockstep,{rules.term},true)")
    _, _, records, end = checked(effort.perform(request), rules)
    if end == "memory":
        raise MemoryError
    return [_State(status, read_trace(table, program.functors).trace, blocks) for status, table, blocks in records]


def _traces_towards(attack: Trace, states: list[_State]) -> list[Trace]:
    """The traces of the states on the way to `attack`, which are its ancestors in the depth-first list `states`."""
    traces = [attack]
    for state in reversed(list(takewhile(lambda state: state.trace != attack, states))):
        if state.status == "open" and len(state.trace) < len(traces[-1]):
            traces.append(state.trace)
    return traces
