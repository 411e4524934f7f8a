"""The models that an audit tries, smallest first.

A rule set that loses attacks looks right on ordinary models, because there an attack can be run in many orders, and one
of them survives. Each model here has an attack that can be run in few orders. It is a list of blocks, of which each
sends a secret, and accepts only the secrets of some earlier blocks, or else a public constant. The last block needs all
the others, directly or not, and reveals the vote in which the two sides differ.

The blocks are put on the ordered channels in every way, with every choice of the secrets that they need. Each such
model is then varied, one construct at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import combinations, product
from typing import assert_never

# A model with up to this many blocks is small. There are too many larger ones to vary them all, in every way.
_SMALL = 3


class Shape(Enum):
    """How a block checks its input and sends its secret."""

    PLAIN = auto()
    UNTESTED = auto()  # If it needs no secret, it accepts any message.
    TESTED_BY_ITS_THREAD = auto()  # Its input is tested only in the next block on its channel.
    TESTED_BY_A_RECEIVER = auto()  # It hashes its input with its secret, and the blocks that need it test the hash.
    FIRST_OF_TWO_INPUTS = auto()
    SECOND_OF_TWO_INPUTS = auto()
    ELSE_BRANCH = auto()  # It sends its secret in an else branch, and the other branch stops.
    BOTH_BRANCHES = auto()  # The same, but the other branch sends a useless message.
    TWO_OUTPUTS = auto()
    PARALLEL_OUTPUTS = auto()  # Its secret is a pair, and two threads send one half each.
    SECOND_SUPPLIER = auto()  # It also sends the secrets of the earlier blocks, so two blocks can supply each.
    FORKED = auto()  # Its thread is started by a block, in place of needing that block's secret.
    NO_OUTPUT = auto()  # If its secret is not needed, it forks off an idle thread instead, and so is still proper.


class Difference(Enum):
    """How the last block tells the sides apart."""

    MESSAGE_SENT = auto()
    MESSAGE_ACCEPTED = auto()
    INPUT_ON_THE_LEFT = auto()
    INPUT_ON_THE_RIGHT = auto()
    INPUT_AFTER_AN_OUTPUT = auto()


@dataclass(frozen=True, slots=True)
class Block:
    """`needs` holds the places, in the list of blocks, of those whose secrets this one must receive."""

    channel: int
    needs: tuple[int, ...]
    shape: Shape = Shape.PLAIN


@dataclass(frozen=True, slots=True)
class Sketch:
    """A model, as its blocks in an order in which the attack can run them."""

    blocks: tuple[Block, ...]
    difference: Difference = Difference.MESSAGE_SENT
    has_initial_output: bool = False
    idle_channel: int | None = None  # The channel of one more thread, whose only block is improper.
    phase_from: int | None = None  # The place of the first block that runs in phase 1.


def models(most_blocks: int) -> Iterator[tuple[int, str]]:
    """Yield each model once, as the number of its blocks and its `.dps` text."""
    seen: set[str] = set()
    for size in range(1, most_blocks + 1):
        for sketch in _sketches(size):
            text = _Writer(sketch).text()
            if text not in seen:
                seen.add(text)
                yield size, text


def _sketches(size: int) -> Iterator[Sketch]:
    """The plain sketches of this size, and then their variations.

    Needing the secret of a block that must come earlier anyway only helps to meet a dependency constraint. So sketches
    with such a need are the easier ones: only the small ones are tried, and none is varied. And no rule can prune the
    block that reveals the attack. So of the larger sketches that differ only in their last block, one is varied.
    """
    yield from (sketch for sketch in _plain_sketches(size) if size <= _SMALL or not _has_implied_need(sketch.blocks))
    varied: set[tuple[Block, ...]] = set()
    for sketch in _plain_sketches(size):
        start, last = sketch.blocks[:-1], sketch.blocks[-1]
        is_wanted = size <= _SMALL or (start not in varied and any(block.channel == last.channel for block in start))
        if is_wanted and not _has_implied_need(sketch.blocks):
            varied.add(start)
            yield from _variations(sketch)


def _plain_sketches(size: int) -> Iterator[Sketch]:
    """Those with fewer channels come first."""
    for width in range(1, size + 1):
        for channels in product(range(1, width + 1), repeat=size):
            if len(set(channels)) == width:
                for needs in product(*map(_subsets, range(size))):
                    blocks = tuple(map(Block, channels, needs))
                    if _last_needs_all(blocks) and _is_least_order(blocks):
                        yield Sketch(blocks)


def _subsets(size: int) -> list[tuple[int, ...]]:
    return [subset for count in range(size + 1) for subset in combinations(range(size), count)]


def _must_precede(blocks: tuple[Block, ...], earlier: int, later: int) -> bool:
    return earlier in blocks[later].needs or blocks[earlier].channel == blocks[later].channel


def _last_needs_all(blocks: tuple[Block, ...]) -> bool:
    places = range(len(blocks))
    return all(any(_must_precede(blocks, place, later) for later in places[place + 1 :]) for place in places[:-1])


def _has_implied_need(blocks: tuple[Block, ...]) -> bool:
    """Whether some block would have to follow one whose secret it needs, even without that need."""
    before: list[set[int]] = []
    for place, block in enumerate(blocks):
        direct = {earlier for earlier in range(place) if _must_precede(blocks, earlier, place)}
        indirect = {earliest for earlier in direct for earliest in before[earlier]}
        if any(need in indirect or blocks[need].channel == block.channel for need in block.needs):
            return True
        before.append(direct | indirect)
    return False


def _is_least_order(blocks: tuple[Block, ...]) -> bool:
    """Whether no block can move before one on a greater channel. Another order would give the same model again."""
    for place, block in enumerate(blocks):
        for earlier in reversed(range(place)):
            if _must_precede(blocks, earlier, place):
                break
            if blocks[earlier].channel > block.channel:
                return False
    return True


def _variations(sketch: Sketch) -> Iterator[Sketch]:
    """A shape is given to all the blocks at once, and in a small model also to each block alone."""
    blocks, places = sketch.blocks, range(len(sketch.blocks))
    groups = [*combinations(places, 1), places] if len(blocks) <= _SMALL else [places]
    for shape, group in product(list(Shape)[1:], groups):
        shaped = (replace(block, shape=shape) if place in group else block for place, block in enumerate(blocks))
        yield Sketch(tuple(shaped))
    for difference in list(Difference)[1:]:
        yield replace(sketch, difference=difference)
    yield replace(sketch, has_initial_output=True)
    for channel in (0, max(block.channel for block in blocks) + 1):
        yield replace(sketch, idle_channel=channel)
    for place in places:
        yield replace(sketch, phase_from=place)


class _Writer:
    """Writes a sketch as a `.dps` model. A shape that does not fit its block leaves that block plain."""

    def __init__(self, sketch: Sketch) -> None:
        self._sketch = sketch
        self._blocks = blocks = sketch.blocks
        self._last = len(blocks) - 1
        self._next: dict[int, int] = {}  # For a block, the next one on its channel.
        for earlier, later in combinations(range(len(blocks)), 2):
            if blocks[earlier].channel == blocks[later].channel:
                self._next.setdefault(earlier, later)
        self._starter = {  # For the first block of a forked thread, the block that starts it.
            place: block.needs[-1]
            for place, block in enumerate(blocks)
            if block.shape is Shape.FORKED and block.needs and place not in self._next.values()
        }
        self._needs = [block.needs[:-1] if at in self._starter else block.needs for at, block in enumerate(blocks)]

    def text(self) -> str:
        sketch = self._sketch
        channels = {block.channel for block in self._blocks}
        firsts = [at for at in range(len(self._blocks)) if at not in self._next.values() and at not in self._starter]
        threads = {self._blocks[place].channel: self._thread(place, None) for place in firsts}
        if sketch.idle_channel is not None:
            channels.add(sketch.idle_channel)
            threads[sketch.idle_channel] = f"in(c{sketch.idle_channel},z)"
        system = "\n  | ".join(f"({threads[channel]})" for channel in sorted(threads))
        if sketch.has_initial_output:
            system = f"out(c1,s0); (\n    {system})"
        declared = [f"c{channel}" for channel in sorted(channels)]
        shapes = {at + 1: self._shape(at) for at in range(len(self._blocks))}
        declared += [f"d{at}" for at, shape in shapes.items() if shape in (Shape.NO_OUTPUT, Shape.PARALLEL_OUTPUTS)]
        secrets = [f"s{number}" for number in range(0 if sketch.has_initial_output else 1, len(self._blocks))]
        secrets += [f"t{at}" for at, shape in shapes.items() if shape is Shape.PARALLEL_OUTPUTS]
        lines = [
            f"free {', '.join(declared)}, ok, yes, no.",
            f"free {', '.join(secrets)} [private]." if secrets else "",
            "fun h/2." if "h(" in system else "",
            f"let P(vote) =\n    {system}.",
            "query trace_equiv(P(yes), P(no)).",
        ]
        return "".join(f"{line}\n" for line in lines if line)

    def _thread(self, place: int, previous: int | None) -> str:
        """The process that begins with the block at `place`, and follows the block `previous`."""
        shape, channel = self._shape(place), f"c{self._blocks[place].channel}"
        x, y, wanted = f"x{place + 1}", f"y{place + 1}", self._wanted(place)
        start, rest = f"in({channel},{x}); ", self._outputs_and_rest(place)
        if (first := self._sketch.phase_from) is not None and (previous is None or previous < first) and first <= place:
            start = f"phase 1; {start}"
        if previous is not None and self._shape(previous) is Shape.TESTED_BY_ITS_THREAD:
            start += f"if x{previous + 1} = {self._wanted(previous)} then "
        match shape:
            case Shape.UNTESTED | Shape.TESTED_BY_ITS_THREAD | Shape.TESTED_BY_A_RECEIVER:
                return start + rest
            case Shape.FIRST_OF_TWO_INPUTS:
                return f"{start}in({channel},{y}); if ({x},{y}) = ({wanted},ok) then {rest}"
            case Shape.SECOND_OF_TWO_INPUTS:
                return f"{start}if {x} = ok then in({channel},{y}); if {y} = {wanted} then {rest}"
            case Shape.ELSE_BRANCH | Shape.BOTH_BRANCHES:
                other = "0" if shape is Shape.ELSE_BRANCH else f"out({channel},ok)"
                return f"{start}let (={wanted},{y}) = {x} in if {y} = ok then {other} else {rest}"
            case Shape.PLAIN | Shape.TWO_OUTPUTS | Shape.SECOND_SUPPLIER | Shape.FORKED | Shape.NO_OUTPUT:
                return f"{start}if {x} = {wanted} then {rest}"
            case Shape.PARALLEL_OUTPUTS:
                return f"{start}if {x} = {wanted} then ((out(d{place + 1},t{place + 1})) | ({rest}))"
            case _:
                assert_never(shape)

    def _shape(self, place: int) -> Shape:
        shape = self._blocks[place].shape
        fits = {
            Shape.UNTESTED: not self._needs[place],
            Shape.TESTED_BY_ITS_THREAD: place in self._next,
            Shape.TESTED_BY_A_RECEIVER: self._is_needed(place),
            Shape.PARALLEL_OUTPUTS: self._is_needed(place),
            Shape.NO_OUTPUT: place in self._next and not self._is_needed(place),
        }
        return shape if fits.get(shape, True) else Shape.PLAIN

    def _is_needed(self, place: int) -> bool:
        return any(place in needs for needs in self._needs)

    def _wanted(self, place: int) -> str:
        """The message that the block at `place` must receive."""
        parts = []
        for earlier in self._needs[place]:
            parts.append(self._supplied(earlier))
            if self._shape(earlier) is Shape.PARALLEL_OUTPUTS:
                parts.append(f"t{earlier + 1}")
        parts = parts or ["s0" if self._sketch.has_initial_output else "ok"]
        if place == self._last and self._sketch.difference is Difference.MESSAGE_ACCEPTED:
            parts.append("vote")
        return parts[0] if len(parts) == 1 else f"({','.join(parts)})"

    def _supplied(self, place: int, received: str | None = None) -> str:
        """The message that the block at `place` sends. By default it has received the message that it must."""
        if self._shape(place) is Shape.TESTED_BY_A_RECEIVER:
            return f"h({received or self._wanted(place)},s{place + 1})"
        return f"s{place + 1}"

    def _outputs_and_rest(self, place: int) -> str:
        shape, channel = self._shape(place), f"c{self._blocks[place].channel}"
        steps = [f"out({channel},ok)"] if shape is Shape.TWO_OUTPUTS else []
        if place == self._last:
            return "; ".join([*steps, _revealing(self._sketch.difference, channel)])
        if shape is Shape.SECOND_SUPPLIER:
            steps += [f"out({channel},{self._supplied(earlier)})" for earlier in range(place)]
        started = [later for later, starter in self._starter.items() if starter == place]
        followers = [self._next[place], *started] if place in self._next else started
        threads = [self._thread(later, place) for later in followers]
        if shape is Shape.NO_OUTPUT:
            threads.append(f"in(d{place + 1},z)")
        else:
            steps.append(f"out({channel},{self._supplied(place, f'x{place + 1}')})")
        steps += threads if len(threads) < 2 else [f"({' | '.join(f'({thread})' for thread in threads)})"]
        return "; ".join(steps)


def _revealing(difference: Difference, channel: str) -> str:
    match difference:
        case Difference.MESSAGE_SENT:
            return f"out({channel},vote)"
        case Difference.MESSAGE_ACCEPTED:
            return f"out({channel},ok)"
        case Difference.INPUT_ON_THE_LEFT:
            return f"if vote = yes then in({channel},z)"
        case Difference.INPUT_ON_THE_RIGHT:
            return f"if vote = no then in({channel},z)"
        case Difference.INPUT_AFTER_AN_OUTPUT:
            return f"out({channel},ok); if vote = yes then in({channel},z)"
        case _:
            assert_never(difference)
