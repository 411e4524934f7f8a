"""A protocol while it is being written: its roles so far, and methods that make terms to suit its theory."""

from itertools import count
from typing import NamedTuple

from tests.support.generated.theories import VARIABLES, Y, Z
from tests.support.generated.trees import (
    NIL,
    Node,
    check,
    node,
    pack,
    places,
    receive,
    replace_at,
    send,
    substitute,
    walk,
)

A, B = Node("a"), Node("b")


class Lock(NamedTuple):
    """A rule seen as a cipher: argument `index` of `left` is a box that holds the variable `content`."""

    left: Node
    index: int
    content: Node
    salt: Node

    def seal(self, content, key):
        return substitute(self.left.parts[self.index], self._values(key) | {self.content: content})

    def open(self, box, key):
        return replace_at(substitute(self.left, self._values(key)), (self.index,), box)

    def _values(self, key):
        salted = sum(part == Z for part in walk(self.left)) == 1 and Y in walk(self.left)
        return dict.fromkeys(VARIABLES, key) | ({Z: self.salt} if salted else {})


class Extras(NamedTuple):
    """What a feature of the language adds to the links of `chains.py`, and to the changes of `twists.py`."""

    gates: tuple = ()
    handovers: tuple = ()
    endings: tuple = ()
    changes: tuple = ()  # each gives variants of a process


class Draft:
    """`opening` holds the steps taken before the roles start. A role is a list of steps."""

    def __init__(self, rng, rules, general, extras):
        self.rng = rng
        self.rules = rules
        self.general = general
        self.extras = extras
        self.secrets = []
        self.opening = []
        self.roles = []
        self._numbers = count(1)

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, *options):
        return self.rng.choice(options)

    def variable(self, stem="v"):
        return Node(f"{stem}{next(self._numbers)}")

    def secret(self):
        """A new name that all roles share, and that the attacker does not know at first."""
        self.secrets.append(self.variable("k"))
        return self.secrets[-1]

    def lock(self):
        """The cipher, or another rule that takes a term out of a box."""
        locks = [
            (left, index, right)
            for _, left, right in self.rules
            if right in VARIABLES
            for index, argument in enumerate(left.parts)
            if argument.parts and right in walk(argument)
        ]
        return Lock(*self.pick(locks[0], *locks), salt=self.secret() if self.chance(0.8) else A)

    def hash(self, one, other):
        return node("h", pack(one, other))

    def disguise(self, term):
        """A term that the attacker can build if it has `term`."""
        return self.pick(
            term, term, term, node("h", term), pack(A, term), pack(term, B, term), self.lock().seal(A, term)
        )

    def assign(self, term, values):
        """`term`, from a rule, with `values` for its variables."""
        return substitute(term, dict(zip(VARIABLES, values, strict=True)))

    def blur(self, term, replacement, keep=NIL):
        """`term` with `replacement` for one of its strict subterms that does not hold `keep`, if it has one."""
        paths = [at.path for at in _gaps(term, keep)]
        return replace_at(term, self.pick(*paths), replacement) if paths else term

    def send_then_check(self, term, variable, keep=NIL):
        """Steps that output `term` with an input for a part of it, and only then test that the input was that part."""
        gaps = _gaps(term, keep)
        if not gaps:
            return [receive(variable), send(term)]
        gap = self.pick(*([at for at in gaps if at.node.parts] or gaps))
        return [
            send(gap.node),
            receive(variable),
            send(replace_at(term, gap.path, variable)),
            check(variable, gap.node),
        ]

    def rewritten(self, name):
        """A term over `name` that never fails: an application of an equation symbol, if the theory has one."""
        total = [left for keyword, left, _ in self.rules if keyword == "equation"]
        if not total:
            return node("h", name)
        left = self.pick(*total)
        return node(left.head, name, *(self.pick(A, name) for _ in left.parts[1:]))


def _gaps(term, keep):
    return [at for at in places(term, "term") if at.path and keep not in walk(at.node)]
