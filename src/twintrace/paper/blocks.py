"""Blocks, independence and minimal traces, as the paper defines them. Channels are ordered as they are declared.

The paper's handles are names, which keep their meaning when a trace is permuted, while a `Trace` numbers them by
position. So a `Label` and a `Block` carry their own handles, and `numbered` turns labels back into a trace.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from typing import NamedTuple

from twintrace.concrete.attacker.recipes import leaves, substituted
from twintrace.model.terms import Kind, Term, handle
from twintrace.model.theory import Theory
from twintrace.model.traces import Action, Trace, recipes_of


class NoBlocksError(ValueError):
    """A process or a trace lies outside the paper's fragment. The message says why."""


class Label(NamedTuple):
    """An action of the paper: `in(c,M)`, or `out(c,w)`, where w is `handle`."""

    action: Action
    handle: Term | None = None


@dataclass(frozen=True, slots=True)
class Block:
    """`io_c(M, w)`: inputs with these `recipes`, then outputs with these `handles`, all on `channel`."""

    channel: Term
    recipes: tuple[Term, ...]
    handles: tuple[Term, ...]

    @property
    def proper(self) -> bool:
        return bool(self.recipes and self.handles)

    def labels(self) -> list[Label]:
        inputs = [Label(Action("in", self.channel, recipe)) for recipe in self.recipes]
        return inputs + [Label(Action("out", self.channel), name) for name in self.handles]


@dataclass(frozen=True, slots=True)
class BlockTrace:
    """The `initial` outputs, which make the paper's initial frame, and then `blocks`."""

    initial: Trace
    blocks: tuple[Block, ...]

    def actions(self) -> Trace:
        """The plain trace, with its handles numbered by position."""
        return numbered(labelled(self.initial) + [label for block in self.blocks for label in block.labels()])


def labelled(trace: Trace) -> list[Label]:
    """The actions of `trace` as labels, with the handles `~w1`, `~w2`, ... on its outputs."""
    numbers = count(1)
    return [Label(action, None if action.kind == "in" else handle(next(numbers))) for action in trace]


def numbered(labels: Sequence[Label]) -> Trace:
    """The trace of `labels`, with the handles renamed to `~w1`, `~w2`, ... in the order of their outputs."""
    names = [label.handle for label in labels if label.handle]
    renaming = {name: handle(number) for number, name in enumerate(names, 1)}
    return substituted(tuple(label.action for label in labels), renaming)


def as_blocks(theory: Theory, trace: Trace) -> BlockTrace:
    """Cut `trace` into its initial outputs and maximal blocks. Raises NoBlocksError if it does not have that form."""
    declared = frozenset(theory.symbols)
    for number, action in enumerate(trace, 1):
        if action.kind == "eavesdrop":
            raise NoBlocksError(f"step {number} eavesdrops, and blocks hold only inputs and outputs")
        if action.channel.arguments or action.channel.symbol not in declared:
            raise NoBlocksError(f"the channel of step {number} is not a declared name")
    initial = tuple(takewhile(lambda action: action.kind == "out", trace))
    blocks: list[Block] = []
    for number, (action, name) in enumerate(labelled(trace)[len(initial) :], len(initial) + 1):
        last = blocks[-1] if blocks and blocks[-1].channel is action.channel else None
        if action.recipe and last and not last.handles:
            blocks[-1] = Block(last.channel, (*last.recipes, action.recipe), ())
        elif action.recipe:
            blocks.append(Block(action.channel, (action.recipe,), ()))
        elif last and name:
            blocks[-1] = Block(last.channel, last.recipes, (*last.handles, name))
        else:
            raise NoBlocksError(f"step {number} is an output on {action.channel} that continues no block on it")
    return BlockTrace(initial, tuple(blocks))


def uses(recipes: Iterable[Term], handles: Iterable[Term | None]) -> bool:
    """Whether one of `handles` occurs in one of `recipes`."""
    return not set(leaves(Kind.HANDLE, *recipes)).isdisjoint(handles)


def independent_actions(one: Label, other: Label) -> bool:
    """I_a: the actions are on distinct channels, and neither is an input that uses the other's output."""
    return (
        one.action.channel is not other.action.channel
        and not uses(recipes_of([one.action]), [other.handle])
        and not uses(recipes_of([other.action]), [one.handle])
    )


def independent_blocks(one: Block, other: Block) -> bool:
    """I_b: the blocks are on distinct channels, and neither uses an output of the other."""
    return (
        one.channel is not other.channel
        and not uses(one.recipes, other.handles)
        and not uses(other.recipes, one.handles)
    )


def channel_rank(theory: Theory, channel: Term) -> int:
    """The place of `channel` in the order ≺."""
    return theory.symbols.index(channel.symbol)


def minimum(theory: Theory, trace: BlockTrace) -> BlockTrace:
    """min(tr): the least trace, comparing channels, that can be reached by exchanging adjacent independent blocks.

    The result is built by repeatedly taking the least remaining block that is independent of all the remaining blocks
    before it. Blocks keep their handles.
    """
    blocks = trace.blocks
    ranks = [channel_rank(theory, block.channel) for block in blocks]
    waiting = {
        place: {earlier for earlier in range(place) if not independent_blocks(blocks[earlier], block)}
        for place, block in enumerate(blocks)
    }
    least = []
    while waiting:
        first = min(
            (place for place, needed in waiting.items() if waiting.keys().isdisjoint(needed)), key=ranks.__getitem__
        )
        least.append(blocks[first])
        del waiting[first]
    return BlockTrace(trace.initial, tuple(least))


def dep(theory: Theory, blocks: Sequence[Block], channel: Term) -> tuple[Term, ...]:
    """dep(tr,c): the handles of the last block on a channel greater than `channel`, and of all the blocks after it.

    The result is empty if there is no such block, or if one of the blocks after it is on `channel` itself.
    """
    rank = channel_rank(theory, channel)
    for place in reversed(range(len(blocks))):
        other = channel_rank(theory, blocks[place].channel)
        if other > rank:
            return tuple(name for block in blocks[place:] for name in block.handles)
        if other == rank:
            break
    return ()


def deps(theory: Theory, blocks: Sequence[Block]) -> list[tuple[Term, ...]]:
    """Deps(tr): for each block, handles of which its inputs must use at least one. An empty tuple is no constraint."""
    return [dep(theory, blocks[:place], block.channel) for place, block in enumerate(blocks)]
