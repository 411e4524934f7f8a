"""Rewires barriers, which are written as a thread that counts signals on private channels.

`docs/internals/barriers.md` has both rewirings, with their conditions and their arguments.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

from twintrace.analysis.signals import SignalCounter, Signals, unshared
from twintrace.model.processes import (
    NIL,
    Bind,
    Input,
    Insert,
    Let,
    New,
    Output,
    Parallel,
    Parts,
    Phase,
    Process,
    Replicate,
    children,
    nodes,
    with_children,
)
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Symbol, Term, tuple_symbol, variable
from twintrace.model.theory import Theory


def forked(theory: Theory, process: Process, apart: bool) -> Process:
    """A process with the same traces, in which each counter forks what follows the barrier in the threads it counts.

    If the signals are kept `apart`, each has a channel of its own.
    """
    signals = Signals(theory, process)
    for counter in signals.counters():
        if rewired := _forking(signals, counter, apart):
            return forked(theory, unshared(rewired), apart)
    return process


def _forking(signals: Signals, counter: SignalCounter, apart: bool) -> Process | None:
    actions = list(_first_actions(signals.tree, counter.channels))
    senders = [action for action in actions if isinstance(action, Output)]
    if counter.inputs[0] not in actions or Counter([sender.channel for sender in senders]) != counter.channels:
        return None
    waits = [sender.then for sender in senders] if senders[1:] else []  # A single sender is held up by its signal.
    threads = [signals.after(wait) for wait in waits] or [senders[0].then]
    owed = Counter([wait.channel for wait in waits if isinstance(wait, Input)])
    rest = _without_releases(counter.then, owed)
    if None in threads or set(threads) == {NIL} or any(owed.values()):
        return None
    continuations = dict(zip(senders, filter(None, threads), strict=True))
    rewired = _moved(signals, counter._replace(then=rest), continuations, apart)
    return None if _acts_on(rewired, {*counter.channels, *owed}) else rewired


def _moved(signals: Signals, counter: SignalCounter, threads: dict[Output, Process], apart: bool) -> Process:
    """The process in which each sender ends with its signal, and `counter` also forks the senders' `threads`.

    The names that those threads use are made at the start. Their other variables go with the signal, which then needs a
    channel of its own. The new variables have numbers below 1, which `unshared` gives to none.
    """
    makers = {node.variable: node for node in nodes(signals.tree) if isinstance(node, New)}
    edits: dict[Process, Process] = {}
    names, arrivals, branches = [], [], []
    for number, (step, (sender, thread)) in enumerate(zip(counter.inputs, threads.items(), strict=True), 1):
        free = signals.shapes.of(thread).free
        made, carried = [one for one in free if one in makers], [one for one in free if one not in makers]
        channel, message = variable("arrival~", -number if apart or carried else 0), sender.message
        if carried:
            message = tuple_symbol(1 + len(carried))(message, *carried)
            pattern = Parts(tuple(map(Bind, [variable("signal~"), *carried])))
            thread = Let(pattern, step.variable, thread, NIL, step.origin)
        edits |= {makers[name]: makers[name].then for name in made}
        edits[sender] = Output(channel, message, NIL, sender.origin)
        names += [channel, *made]
        arrivals.append(replace(step, channel=channel))
        branches.append(thread)
    forking: Process = Parallel((*branches, counter.then))
    for arrival in reversed(arrivals):
        forking = replace(arrival, then=forking)
    rewired = _edited(signals.tree, edits | {counter.inputs[0]: forking})
    for name in dict.fromkeys(names):
        rewired = New(name, rewired)
    return rewired


def _first_actions(node: Process, channels: Collection[Term]) -> Iterator[Process]:
    """The actions on `channels` that stand after no other such action, no `!` and no `phase`."""
    if isinstance(node, Input | Output) and node.channel in channels:
        yield node
    elif not isinstance(node, Replicate | Phase):
        for child in children(node):
            yield from _first_actions(child, channels)


def _without_releases(node: Process, owed: Counter[Term]) -> Process:
    """`node` without the outputs on the channels of `owed` with which it starts. They are subtracted from `owed`."""
    match node:
        case Output(channel, then=then) if channel in owed:
            owed[channel] -= 1
            return _without_releases(then, owed)
        case Replicate(Output(channel, then=then)) if channel in owed and then is NIL:
            owed[channel] = min(owed[channel], 0)
            return NIL
        case New() | Parallel():
            return with_children(node, lambda child: _without_releases(child, owed))
    return node


def phased(problem: Problem) -> Problem | None:
    """The query in which a counter that outlasts all other threads is a `phase`, and its signals are public."""
    theory, query = problem.theory, problem.query
    left, right = _phasing(Signals(theory, query.left)), _phasing(Signals(theory, query.right))
    if left is None or right is None or left[1] != right[1]:
        return None
    theory = replace(theory, symbols=(*theory.symbols, *dict.fromkeys([channel.symbol for channel in left[1]])))
    return replace(problem, theory=theory, query=replace(query, left=left[0], right=right[0]))


def _phasing(signals: Signals) -> tuple[Process, list[Term]] | None:
    """The rewired side, and the public channel that stands for that of each input of the counter."""
    for counter in signals.counters():
        first = counter.inputs[0]
        public = {on: Symbol(f"signal~{number}", 0, Kind.NAME)() for number, on in enumerate(counter.channels)}
        edits: dict[Process, Process] = {first: Phase(1, counter.then, first.origin)}
        for node in nodes(signals.tree):
            if isinstance(node, Output) and node.channel in public and node.then is NIL:
                edits[node] = replace(node, channel=public[node.channel], message=public[node.channel])
        rewired = _edited(signals.tree, edits)
        if _width(signals.tree, first) == len(counter.inputs) and not _acts_on(rewired, public):
            return rewired, [public[step.channel] for step in counter.inputs]
    return None


def _width(node: Process, counter: Input) -> float:
    """The most threads that act which `node` may end up as, not counting the `counter` and what follows it."""
    if node is counter:
        return 0
    if isinstance(node, Replicate):
        return math.inf
    widths = [_width(child, counter) for child in children(node)]
    return sum(widths) if isinstance(node, Parallel) else max([isinstance(node, Input | Output | Insert), *widths])


def _edited(node: Process, edits: dict[Process, Process]) -> Process:
    return _edited(edits[node], edits) if node in edits else with_children(node, lambda child: _edited(child, edits))


def _acts_on(process: Process, channels: Collection[Term]) -> bool:
    return any(isinstance(node, Input | Output) and node.channel in channels for node in nodes(process))
