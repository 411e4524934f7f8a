"""Finds the steps on tables that cannot lead to anything that the attacker sees.

A node *matters* if it is an action or a `phase`, if a node below it matters, or if it inserts into a table that a `get`
which matters reads. From a node that does not matter, a thread only takes silent steps, and only adds rows that no
thread which matters looks for. So it may as well stop there: the side keeps its traces and their frames.
"""

from collections import defaultdict

from twintrace.clock import tick
from twintrace.model.processes import Get, Input, Insert, Output, Phase, Process, Table, children, nodes
from twintrace.model.queries import Query


def idle_table_steps(query: Query) -> set[Process]:
    """The `insert`s and `get`s that do not matter. A search would try them in every order."""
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
    kept = mattering | _sleeping(every)
    return {node for node in every if isinstance(node, Insert | Get) and node not in kept}


def _sleeping(every: list[Process]) -> set[Process]:
    """Where a thread waits for its phase. Those steps stay, so that a search enters the same phases as a real run."""
    found: set[Process] = set()
    pending = [node.then for node in every if isinstance(node, Phase)]
    while pending:
        tick()
        if (node := pending.pop()) not in found:
            found.add(node)
            if not isinstance(node, Input | Output | Insert | Get):
                pending += children(node)
    return found
