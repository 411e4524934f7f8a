"""Finds the `insert`s and `get`s that cannot affect anything that the attacker sees.

A node of a process *matters* if it is an input, an output or a `phase`, if a node below it matters, or if it inserts
into a table that is read by a `get` that matters. From any other node, a thread takes only silent steps, and adds only
rows that no thread which matters looks up. So the thread can stop there, and the process keeps the same traces and
frames.
"""

from collections import defaultdict

from twintrace.clock import tick
from twintrace.model.processes import Get, Input, Insert, Output, Phase, Process, Table, children, nodes
from twintrace.model.queries import Query


def idle_table_steps(query: Query) -> set[Process]:
    """The `insert`s and `get`s that cannot affect what the attacker sees.

    The compiler ends a thread at such a step, which saves the search from trying all their interleavings.
    """
    if not query.has_tables:
        return set()
    every = list(nodes(query.left, query.right))
    parents: defaultdict[Process, list[Process]] = defaultdict(list)
    inserts: defaultdict[Table, list[Process]] = defaultdict(list)
    for node in every:
        for child in children(node):
            parents[child].append(node)
        if isinstance(node, Insert):
            inserts[node.table].append(node)
    mattering: set[Process] = set()
    pending: list[Process] = [node for node in every if isinstance(node, Input | Output | Phase)]
    while pending:
        tick()
        if (node := pending.pop()) not in mattering:
            mattering.add(node)
            pending += parents[node]
            if isinstance(node, Get):
                pending += inserts.pop(node.table, [])
    kept = mattering | _first_steps_of_phases(every)
    return {node for node in every if isinstance(node, Insert | Get) and node not in kept}


def _first_steps_of_phases(every: list[Process]) -> set[Process]:
    """The nodes from each `phase` down to the next input, output, `insert` or `get`.

    These nodes never count as idle, so that the search enters the same phases as a real run.
    """
    found: set[Process] = set()
    pending = [node.then for node in every if isinstance(node, Phase)]
    while pending:
        tick()
        if (node := pending.pop()) not in found:
            found.add(node)
            if not isinstance(node, Input | Output | Insert | Get):
                pending += children(node)
    return found
