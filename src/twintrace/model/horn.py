"""Horn clauses about two frames, and certificates. `docs/internals/saturation.md` gives their meaning.

Terms are plain tuples here, and not interned, because the checker builds and unifies a great many of them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Message = int | tuple[str, *tuple["Message", ...]]
"""A variable of its clause, or a functor and its arguments.

A fresh name is `("name", identity, inputs)`. In the model's clauses, `identity` is a constant such as `("n7",)` that
stands for a `new`, and `inputs` holds messages that its thread received before.
"""

Fact = tuple[Message, ...]
"""Some recipe gives the first message in the left frame, and the second in the right frame.

A fact that holds only from some phase on has a third part, from `in_phase`. So `fact[2:]` orders facts by phase.
"""


def in_phase(number: int) -> tuple[Message, ...]:
    """The part of a fact that follows its two messages and gives its phase. It is empty in phase 0."""
    return ((f"phase{number:09}",),) if number else ()


def phase_of(fact: Fact) -> int:
    match fact[2:]:
        case ((str(name),),):
            return int(name.removeprefix("phase"))
    return 0


class Negative(NamedTuple):
    """A disequation: `terms` are no instance of `patterns`. The variables of `patterns` are local to the negative."""

    terms: tuple[Message, ...]
    patterns: tuple[Message, ...]


class Clause(NamedTuple):
    """A Horn clause: the `hypotheses` and `negatives` imply `conclusion`.

    A `conclusion` of None stands for `bad`, which means that the sides may differ.
    """

    hypotheses: tuple[Fact, ...]
    negatives: tuple[Negative, ...]
    conclusion: Fact | None


@dataclass(frozen=True, slots=True)
class Translation:
    """The clauses of a query. `public` gives the arity of each functor that the attacker can apply.

    `tuples` holds the functors that the attacker can also take apart, and `constants` the public constants. Negatives
    are read modulo the equations in `commutations`. `copies` only guides the search for attacks: for a clause that
    comes from below some `!`s, it has the number of each `!` and the variable for its session identifier.
    """

    clauses: tuple[Clause, ...]
    public: Mapping[str, int]
    tuples: frozenset[str]
    constants: frozenset[str]
    commutations: tuple[tuple[Message, Message], ...] = ()
    copies: Mapping[Clause, tuple[tuple[int, int], ...]] = field(default_factory=dict)


Source = tuple[str, int, int]
"""Where a clause that the checker must derive comes from: `("clause of the model", clause, 0)`, `("resolvent", waiting,
solved)` or `("clash", later, earlier)`. The numbers are positions in the translation and the certificate.
"""


@dataclass(frozen=True, slots=True)
class Certificate:
    """A saturated set of clauses. Nothing in it is trusted.

    A `solved` clause has no selected hypothesis, and a `waiting` one selects its first. `aliases` renames the
    identities of names, each to a constant or to `("copy", alias, number)`. That `number` is a constant too, and the
    clauses have a variable in its place. `hints` says which waiting clauses the checker should try first to subsume a
    given clause.
    """

    solved: tuple[Clause, ...]
    waiting: tuple[Clause, ...]
    aliases: Mapping[str, Message]
    hints: Mapping[Source, Sequence[int]] = field(default_factory=dict)
