"""Lowers `sync` to communications on private channels.

A thread that reaches a barrier sends the values of its variables to a *counter*, on a channel for that tag, and ends.
The counter of a level takes one message for each tag. Then it forks what follows each barrier, and the counter of the
next level. These steps are silent and no other thread can take part in them, so the traces are those of the barrier.

Forking all the continuations at once lets pairing swap them, which the proof of a voting protocol needs.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, count, islice

from twintrace.model.channels import barrier_name
from twintrace.model.limits import remembering
from twintrace.model.processes import (
    NIL,
    Bind,
    Equal,
    Input,
    Let,
    New,
    Origin,
    Output,
    Parallel,
    Parts,
    Pattern,
    Phase,
    Process,
    bound_by,
    children,
    nodes,
    used_by,
    with_children,
)
from twintrace.model.terms import Kind, Term, subterms, tuple_symbol
from twintrace.syntax.proverif.scope import Scope
from twintrace.syntax.source import Site, quote

Tag = tuple[int, str]  # the level of a barrier, and its tag
_MOST_SWAPS = 6


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Barrier(Phase):
    """`sync number [tag]; then`. It exists only until `without_barriers`. As a `Phase`, it is walked like any node."""

    tag: str
    site: Site


def without_barriers(scope: Scope, process: Process, tags: Mapping[Tag, Origin]) -> Iterator[Process]:
    """`process` with its barriers lowered. `tags` has all that its text holds, even in a branch that was left out.

    Further items are the same, except that two threads change places at a barrier. They differ from the first only in
    the order of forks and of the counters' inputs, and in the names of private channels, so they have its traces.
    """
    plain = _Lowering(scope, process)
    scope.warnings |= dict.fromkeys(_never_opening(process, tags))
    yield plain.with_counters(tags)
    for swap in plain.swaps()[:_MOST_SWAPS]:
        yield _Lowering(scope, process).with_counters(tags, swap)


def _never_opening(process: Process, tags: Mapping[Tag, Origin]) -> Iterator[str]:
    """A warning for the first level that has more tags than there can be threads to wait at them."""

    def most_waiting(node: Process) -> Counter[int]:
        found = Counter([node.number] if isinstance(node, Barrier) else [])
        for child in children(node):
            found = found + waiting(child) if isinstance(node, Parallel) else found | waiting(child)
        return found

    waiting = remembering(most_waiting)
    if lacking := Counter([level for level, _ in tags]) - waiting(process):
        level = min(lacking)
        line = next(origin.line for tag, origin in tags.items() if tag[0] == level)
        yield (
            f"the barrier {quote(f'sync {level}')} at line {line} never opens, since no run has a thread at each of "
            "its tags. So the verdict says nothing of what follows it. In the branches of a test, use the same tag."
        )


class _Lowering:
    def __init__(self, scope: Scope, process: Process) -> None:
        self._scope = scope
        self._process = process
        self._numbers = count(1)
        self._below = remembering(self._barriers_below)
        self._lowered = remembering(self._lower)
        self._channels: dict[Tag, Term] = {}
        self._occurrences: dict[Tag, dict[Barrier, Term]] = {}  # Each occurrence of a tag has a name that marks it.
        # No barrier stands under a `!`, so a step above one runs once at most. If it only makes a name or names a
        # term, it may as well run at the start, and then no message to a counter needs to hold its variable.
        self._moved: dict[Process, New | Let] = {}
        self._binders = Counter([variable for node in nodes(process) for variable in bound_by(node)])
        self._local = set(self._binders)
        for node in nodes(process):
            if isinstance(node, Barrier):
                self._occurrences.setdefault((node.number, node.tag), {})[node] = self._name(node.number)
            elif self._below(node) and isinstance(node, New | Let) and self._can_run_first(node):
                self._moved[node] = node
                self._local.difference_update(bound_by(node))

    def swaps(self) -> list[tuple[Tag, Tag]]:
        """Pairs of tags of one level. Those of two calls of one macro come first."""
        sites = {tag: next(iter(barriers)).site.offset for tag, barriers in islice(self._occurrences.items(), 64)}
        pairs = [(one, other) for one, other in combinations(sites, 2) if one[0] == other[0]]
        return sorted(pairs, key=lambda pair: sites[pair[0]] != sites[pair[1]])

    def _exchanged(self, one: Tag, other: Tag) -> dict[Tag, Tag]:
        """Exchanges the two tags, and likewise those that follow them, level by level."""
        after = [
            dict.fromkeys([tag for barrier in self._occurrences[first] for tag in self._below(barrier)])
            for first in (one, other)
        ]
        images: dict[Tag, Tag] = {}
        for level in {level for level, _ in after[0]}:
            for first, second in zip(*[[tag for tag in tags if tag[0] == level] for tags in after], strict=False):
                if first not in images and second not in images:
                    images |= {first: second, second: first}
        return images

    def with_counters(self, tags: Mapping[Tag, Origin], swap: tuple[Tag, Tag] | None = None) -> Process:
        images = self._exchanged(*swap) if swap else {}
        forked = [images.get(tag, tag) for tag in tags]
        # At the barrier of the swap, the threads still arrive in their old places.
        awaited = [tag if swap and tag[0] == swap[0][0] else images.get(tag, tag) for tag in tags]
        self._channels = {tag: self._name(tag[0]) for tag in awaited}
        counters: list[Process] = []
        for level in sorted({level for level, _ in tags}, reverse=True):
            inputs = {tag: tags[tag] for tag in awaited if tag[0] == level}
            counters = [self._counter(inputs, [tag for tag in forked if tag[0] == level], counters)]
        lowered = self._lowered(self._process)
        process: Process = Parallel((*(lowered.branches if isinstance(lowered, Parallel) else [lowered]), *counters))
        for step in reversed(self._moved.values()):
            if isinstance(step, New):
                process = New(step.variable, process)
            else:
                process = Let(step.pattern, step.term, process, NIL, step.origin)
        return process

    def _name(self, level: int) -> Term:
        return barrier_name(level, next(self._numbers))

    def _barriers_below(self, process: Process) -> dict[Tag, Barrier]:
        found: dict[Tag, Barrier] = {(process.number, process.tag): process} if isinstance(process, Barrier) else {}
        for child in children(process):
            for tag, barrier in self._below(child).items():
                self._scope.spend(barrier.site)
                if tag in found and isinstance(process, Parallel):
                    message = f"two parallel threads wait at {quote(f'sync {tag[0]}')} with the same tag"
                    raise barrier.site.error(message, "give each its own tag, or its own tag prefix")
                found[tag] = barrier
        return found

    def _can_run_first(self, step: New | Let) -> bool:
        if isinstance(step, New):
            return True
        parts = list(subterms(step.term))
        may_fail = any(part.symbol.kind is Kind.DESTRUCTOR for part in parts)
        # A `let` of a term with a test becomes several `Let`s of one variable.
        is_only_binder = isinstance(step.pattern, Bind) and self._binders[step.pattern.variable] == 1
        return is_only_binder and not may_fail and self._local.isdisjoint(parts)

    def _lower(self, process: Process) -> Process:
        if isinstance(process, Barrier):
            tag = process.number, process.tag
            parts = self._occurrences[tag][process], *self._carried(process)
            message = tuple_symbol(len(parts))(*parts) if parts[1:] else parts[0]
            return Output(self._channels[tag], message, NIL, process.origin)
        if process in self._moved:
            return self._lowered(self._moved[process].then)
        return with_children(process, self._lowered) if self._below(process) else process

    def _carried(self, barrier: Barrier) -> list[Term]:
        """The variables that are bound before `barrier` and used after it, except those that are bound at the start."""
        after = list(nodes(barrier.then))
        self._scope.spend(barrier.site, len(after))
        own = {variable for node in after for variable in bound_by(node)}
        used = subterms(*[term for node in after for term in used_by(node)])
        return [part for part in used if part in self._local and part not in own]

    def _counter(self, tags: Mapping[Tag, Origin], forked: list[Tag], later: list[Process]) -> Process:
        """The counter that has an input for each of `tags`, and then forks the branches of `forked`, and `later`."""
        signals = {tag: self._scope.new_variable("arrived") for tag in tags}
        process: Process = Parallel((*[self._continuation(tag, signals[tag]) for tag in forked], *later))
        for tag, origin in reversed(list(tags.items())):
            process = Input(self._channels[tag], signals[tag], process, origin._replace(role=f"sync {tag[0]}"))
        return process

    def _continuation(self, tag: Tag, signal: Term) -> Process:
        """What follows the occurrence of `tag` that has sent `signal`."""
        cases = list(self._cases(tag))
        if len(cases) == 1 and isinstance(cases[0][0], Equal):
            return self._lowered(cases[0][1].then)
        process: Process = NIL
        for pattern, barrier in cases:
            process = Let(pattern, signal, self._lowered(barrier.then), process, barrier.origin, is_idle=True)
        return process

    def _cases(self, tag: Tag) -> Iterator[tuple[Pattern, Barrier]]:
        for barrier, mark in self._occurrences.get(tag, {}).items():
            carried = self._carried(barrier)
            yield Parts((Equal(mark), *map(Bind, carried))) if carried else Equal(mark), barrier
