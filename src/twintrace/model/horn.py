"""Horn clauses about two frames, certificates, and derivations. `docs/internals/saturation.md` gives their meaning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from twintrace.model.processes import Origin
from twintrace.model.terms import Symbol, Term


class Message:
    """A term of a clause: a functor with its arguments, or a variable, whose functor is empty.

    Messages compare by identity. Those that one `Algebra` makes are identical exactly if they are equal modulo its
    equations. They are lighter than a `Term`, because the translation and the checker make a great many.

    `mask` has a bit for each variable in the message, though two variables may have the same bit. So it is 0 for a
    ground message, and two messages with disjoint masks share no variable. `size` counts the symbols of the message as
    a tree. If a commutation equation applies at the top, `commuted` has the arguments of the other form.
    """

    __slots__ = ("arguments", "commuted", "depth", "functor", "mask", "number", "size")

    def __init__(self, functor: str, arguments: tuple[Message, ...] = (), number: int = 0) -> None:
        mask, size, depth = 0 if functor else 1 << (number & 255), 1, 0
        for argument in arguments:
            mask |= argument.mask
            size += argument.size
            if argument.depth >= depth:
                depth = argument.depth + 1
        self.functor = functor
        self.arguments = arguments
        self.commuted: tuple[Message, ...] = ()
        self.number = number
        self.mask: int = mask
        self.size: int = size
        self.depth: int = depth

    def __repr__(self) -> str:
        if not self.arguments:
            return self.functor or f"V{self.number}"
        return f"{self.functor}({','.join(map(repr, self.arguments)) if self.size < 1000 else '...'})"


Fact = tuple[Message, Message, int]
"""By the given phase, some recipe gives the first message in the left frame, and the second in the right frame."""

Mark = tuple[Message, Message, Message]
"""A side condition: in this run, the input that the first message names received the other two, left and right."""


class Negative(NamedTuple):
    """A disequation: `terms` are no instance of `patterns`. The variables of `patterns` are local to the negative."""

    terms: tuple[Message, ...]
    patterns: tuple[Message, ...]


class Clause(NamedTuple):
    """A Horn clause: the `hypotheses`, `negatives` and `marks` imply `conclusion`.

    A `conclusion` of None stands for `bad`, which means that the sides may differ.
    """

    hypotheses: tuple[Fact, ...]
    negatives: tuple[Negative, ...]
    marks: tuple[Mark, ...]
    conclusion: Fact | None


class Action(NamedTuple):
    """An action of a thread: an input, an output, or the start of a copy of a `!`.

    Two actions have the same `place` only if at most one of them runs in a copy.
    """

    kind: Literal["input", "output", "copy"]
    channel: Term
    phase: int
    origin: Origin
    place: str


Path = tuple[Action, ...]
"""The actions of a thread up to the one that a clause is about. The clause has a hypothesis for each that is no output,
except for a last action that only one side offers.
"""


@dataclass(frozen=True, slots=True)
class Translation:
    """The clauses of a query. `public` gives the arity of each functor that the attacker can apply.

    `tuples` holds the functors that the attacker can also take apart, `constants` the public constants, and `names`
    the functors of fresh names and of places. Messages are read modulo the equations in `commutations`.

    The rest only guides the finders. For each clause, `sources` has the symbol that the attacker applies in
    it, or the path of the thread that it comes from. `symbols` has the symbol of each public functor. For claims,
    `events` holds the functors of the events that marks name, and `goals` those of the goals.
    """

    clauses: tuple[Clause, ...]
    public: Mapping[str, int]
    tuples: frozenset[str]
    constants: frozenset[str]
    commutations: tuple[tuple[Message, Message], ...] = ()
    names: frozenset[str] = frozenset()
    sources: tuple[Symbol | Path, ...] = ()
    symbols: Mapping[str, Symbol] = field(default_factory=dict)
    events: frozenset[str] = frozenset()
    goals: frozenset[str] = frozenset()


class Alias(NamedTuple):
    """A new name for a name of the model. Names that differ only in their `copies` then share their clauses."""

    number: int
    copies: tuple[int, ...] = ()


Source = tuple[str, int, int]
"""A clause that a certificate must account for: `("clause of the model", position, 0)`, `("resolvent", waiting,
solved)` or `("clash", later, earlier)`. The last two have the numbers of clauses of the certificate.
"""


class Reason(NamedTuple):
    """Says how a fact follows from the hypotheses of some clause: by the clause of the certificate with that number.

    If `clause` is None, the fact is a tuple and follows from its parts. `premises` has a reason for each hypothesis or
    part, or None for one that is given. If it is empty, they are all given.
    """

    clause: int | None
    premises: tuple[Reason | None, ...] = ()


@dataclass(frozen=True, slots=True)
class Certificate:
    """A saturated set of numbered clauses, and the `reasons` why all their consequences follow. Nothing is trusted.

    A `solved` clause has no selected hypothesis, and a `waiting` one selects its first.
    """

    solved: Mapping[int, Clause]
    waiting: Mapping[int, Clause]
    reasons: Mapping[Source, Sequence[Reason]] = field(default_factory=dict)


class Use(NamedTuple):
    """One use of a clause in a derivation: its position in the translation, and the instance that was used."""

    clause: int
    hypotheses: tuple[Fact, ...]
    conclusion: Fact | None
