"""An index that finds, among many messages, those that may unify with a given one."""

from collections.abc import Container, Iterable, Iterator

from twintrace.model.horn import Message

_DEPTH = 5  # The index treats a subterm below this depth as a variable.


class _Node:
    """The messages that have a subterm at one position. A set of their numbers is stored as a bit mask."""

    __slots__ = ("everything", "functors", "variables")

    def __init__(self) -> None:
        self.everything = self.variables = 0
        self.functors: dict[str, tuple[int, list[_Node]]] = {}


class Index:
    """Indexes `messages` by the functor at each position. It does not look below a functor that is `commuting`."""

    def __init__(self, messages: Iterable[Message], commuting: Container[str]) -> None:
        self._commuting = commuting
        self._root = _Node()
        for number, message in enumerate(messages):
            self._add(self._root, message, 1 << number, _DEPTH)

    def _add(self, node: _Node, message: Message, bit: int, depth: int) -> None:
        node.everything |= bit
        if not message.functor or not depth:
            node.variables |= bit
            return
        parts = () if message.functor in self._commuting else message.arguments
        bits, below = node.functors.get(message.functor) or (0, [_Node() for _ in parts])
        node.functors[message.functor] = bits | bit, below
        for child, part in zip(below, parts, strict=True):
            self._add(child, part, bit, depth - 1)

    def candidates(self, message: Message) -> int:
        """The positions of the messages that may unify with `message`, as a bit mask. Some of them may not."""
        return _candidates(self._root, message)


def _candidates(node: _Node, message: Message) -> int:
    if not message.functor:
        return node.everything
    bits, below = node.functors.get(message.functor, (0, ()))
    for child, part in zip(below, message.arguments, strict=False):
        if part.functor and not (bits := bits & _candidates(child, part)):
            break
    return bits | node.variables


def members(bits: int) -> Iterator[int]:
    """The numbers in the set `bits`, greatest first."""
    while bits:
        yield (number := bits.bit_length() - 1)
        bits ^= 1 << number
