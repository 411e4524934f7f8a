"""Horn clauses about two frames, and certificates. `docs/internals/saturation.md` gives their meaning.

Terms are plain tuples here, since the checker unifies a great many.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Message = int | tuple[str, *tuple["Message", ...]]
"""A variable of its clause, or a functor and its arguments.

A name is `("name", identity, inputs)`. In the model's clauses `identity` is a constant such as `("n7",)`.
"""

Fact = tuple[Message, ...]
"""Some recipe gives the first message in the left frame, and the second in the right frame.

A fact that holds only from some phase on has a third part, from `in_phase`. So `fact[2:]` orders facts by phase.
"""


def in_phase(number: int) -> tuple[Message, ...]:
    """What follows the two messages of a fact."""
    return ((f"phase{number:09}",),) if number else ()


def phase_of(fact: Fact) -> int:
    match fact[2:]:
        case ((str(name),),):
            return int(name.removeprefix("phase"))
    return 0


class Negative(NamedTuple):
    """`terms` are no instance of `patterns`. The variables of `patterns` are local to the negative."""

    terms: tuple[Message, ...]
    patterns: tuple[Message, ...]


class Clause(NamedTuple):
    """A `conclusion` of None is `bad`."""

    hypotheses: tuple[Fact, ...]
    negatives: tuple[Negative, ...]
    conclusion: Fact | None


@dataclass(frozen=True, slots=True)
class Translation:
    """The clauses of a query. `public` gives the arity of each functor that the attacker can apply.

    `tuples` holds those that it can also take apart, and `constants` the public constants. Negatives are read up to the
    equations in `swaps`. `copies` only guides the search for attacks: for a clause under some `!`s, it has the number
    of each, and the variable of its copy.
    """

    clauses: tuple[Clause, ...]
    public: Mapping[str, int]
    tuples: frozenset[str]
    constants: frozenset[str]
    commutations: tuple[tuple[Message, Message], ...] = ()
    copies: Mapping[Clause, tuple[tuple[int, int], ...]] = field(default_factory=dict)


Source = tuple[str, int, int]
"""Where a clause comes from, by places in a translation and a certificate: `("clause of the model", clause, 0)`,
`("resolvent", waiting, solved)` or `("clash", later, earlier)`."""


@dataclass(frozen=True, slots=True)
class Certificate:
    """A saturated set of clauses. Nothing in it is trusted.

    The first hypothesis of a `waiting` clause is the selected one. `aliases` renames the identities of names, each to
    a constant, or to `("copy", alias, number)`, where `number` is a constant that the clauses have a variable for.
    `hints` says which waiting clauses to try first for a clause that is to follow.
    """

    solved: tuple[Clause, ...]
    waiting: tuple[Clause, ...]
    aliases: Mapping[str, Message]
    hints: Mapping[Source, Sequence[int]] = field(default_factory=dict)
