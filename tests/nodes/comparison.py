"""Compares the nodes of `plain` with the concrete semantics, in both directions."""

from collections import Counter
from functools import cache
from typing import NamedTuple

from tests.nodes.dumps import Reader, walk
from tests.nodes.host import Fault
from tests.nodes.instances import Difference, Instance, generic
from tests.nodes.kinds import KINDS
from tests.support.replaying import confirm
from twintrace.analysis.completeness import standing_gap
from twintrace.concrete.attacker.recipes import check_trace
from twintrace.concrete.replay.classes import first_class
from twintrace.concrete.semantics.machine import Machine
from twintrace.model.errors import InputError
from twintrace.reference.decider import Search


class Sample(NamedTuple):
    """How much to compare: the numbers of orders of the actions, of frames of nodes, and of the reference's traces."""

    orders: int
    frames: int
    traces: int


QUICK = Sample(orders=3, frames=150, traces=60)
THOROUGH = Sample(orders=12, frames=600, traces=300)
GROWTH_BOUND = 3  # to compile with


class _Cover(NamedTuple):
    """The open nodes that a class of concrete runs is an instance of, each with its enabled actions.

    `mirrored` means that the class may also be an instance of a node that the search closed, because both sides had the
    same runs there.
    """

    instance: Instance
    nodes: list
    mirrored: bool


def without_spent_entries(program):
    """`program` without the fact that lets the search count entries as spent."""
    return program._replace(text=program.text.replace("(public_theory),", ""))


def compare_nodes(host, problem, program, sample):
    """Counts what was compared, in each kind of node that suits `problem`. Raises Fault.

    Nodes with a gap in their knowledge prove nothing, and are not compared. No entry counts as spent, so that a node
    has the frame of every run.
    """
    program = without_spent_entries(program)
    counts, reader = Counter(), Reader(program.functors)
    for kind in KINDS:
        if kind.suits(problem) and not standing_gap(problem.theory):
            request = f"nodes({kind.mode},sample({sample.orders},{sample.frames}))"
            _, dump, gaps = host.ask(program.text, request)
            if gaps:
                continue
            roots = [reader.node(*root) for root in dump]
            comparison = _Comparison(problem, kind, roots)
            for node in walk(roots):
                comparison.check_node(node)
                counts.update([kind.mode, node.status])
            counts["traces"] += comparison.check_traces(sample.traces)
    return counts


class _Comparison:
    def __init__(self, problem, kind, roots):
        self._problem = problem
        self._kind = kind
        self._roots = roots
        machine = Machine(problem)
        self._first = Instance(machine, first_class(machine), ())
        self._after = cache(Instance.after)
        self._covers = cache(self._find_covers)

    def check_node(self, node):
        """Check that the node's generic instance, run concretely, has the frames and the status of the node."""
        trace = generic(node.trace)
        try:
            check_trace(self._problem, trace)
        except InputError as error:
            raise Fault(f"{_spelled(trace)}: {error.message}") from None
        if node.status == "distinguished":
            if not confirm(self._problem, trace):
                raise Fault(f"{_spelled(trace)}: the node is distinguished, but its trace is no attack")
            return
        instances = [self._first]
        for action in trace:
            instances = [after for before in instances for after in self._after(before, action)]
        self._fitting([(instance, node) for instance in instances], f"{_spelled(trace)}, the trace of a node")

    def check_traces(self, most):
        """Each trace that the reference visits, along the actions that were dumped, is an instance of a node."""
        search, pending, seen, count = Search(self._problem, set()), [()], {()}, 0
        while pending and count < most:
            trace = pending.pop()
            if covers := self._covers(trace):
                count += 1
                going_on = any(cover.nodes or cover.mirrored for cover in covers)
                refined = [instance for instance, _ in search.refinements(trace)]
                for successor in (*(search.extensions(trace) if going_on else ()), *refined):
                    if successor not in seen:
                        seen.add(successor)
                        pending.append(successor)
        return count

    def _find_covers(self, trace):
        """A cover for each class of `trace` that the dump has gone as far as."""
        if not trace:
            return [self._cover(self._first, self._roots, mirrored=False)]
        return [cover for before in self._covers(trace[:-1]) for cover in self._step(before, trace[-1])]

    def _step(self, before, action):
        value = before.instance.value(action)
        if action.phase and (later := _skipping(before.nodes, action.phase)):
            passed = self._after(before.instance, action, in_passing=True)
            return [_Cover(instance, later, before.mirrored) for instance in passed]
        children, mirrored = [], before.mirrored
        for node, offered in before.nodes:
            if value not in offered:
                mirrored = True
            elif followed := [some for place, some in node.branches.items() if offered[place] == value]:
                children += followed[0]
            else:
                return []
        if not before.nodes and not mirrored:
            return []
        return [self._cover(instance, children, mirrored) for instance in self._after(before.instance, action)]

    def _cover(self, instance, nodes, mirrored):
        """The search stops where both sides have the same runs, so the reference must find no attack from there on."""
        where = f"{_spelled(instance.trace)}, a trace of the reference"
        fitting = self._fitting([(instance, node) for node in nodes], where, mirrored and not instance.is_attack)
        mirrored |= any(node.status == "ended" for node, _ in fitting)
        if any(node.status == "distinguished" for node, _ in fitting):
            return _Cover(instance, [], False)
        return _Cover(instance, [fit for fit in fitting if fit[0].status == "open"], mirrored)

    def _fitting(self, pairs, where, optional=False):
        fitting, closest = [], Difference(-1, "there is nothing to match it")
        for instance, node in pairs:
            try:
                fitting.append((node, instance.fit(node, self._kind)))
            except Difference as difference:
                closest = max(closest, difference, key=lambda each: each.rank)
        if not fitting and not optional:
            raise Fault(f"{self._kind.mode}: {where}: {closest}")
        return fitting


def _skipping(nodes, phase):
    """Relate the phases of the reference, which enters each one, to a node that skips those that no thread waits for.

    After a phase that the node skips, the only step is to a later phase.
    """
    later = [
        (node, [value if value[0] == "phase" and value[1] > phase else (None, None) for value in offered])
        for node, offered in nodes
    ]
    return [(node, offered) for node, offered in later if any(kind for kind, _ in offered)]


def _spelled(trace):
    steps = [f"{one.kind}({one.phase or one.channel}{f',{one.recipe}' if one.recipe else ''})" for one in trace]
    return "; ".join(steps) or "no action"
