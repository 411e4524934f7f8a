"""The private channels that the reader adds for a barrier, and for a passive attacker.

Each has a space in its name, so no model can name one. Reports recognise them by that name, and describe a
communication on one in the model's own terms.
"""

from typing import Literal

from twintrace.model.terms import Kind, Symbol, Term

Purpose = Literal["barrier", "listening", "delivery"]
LISTENER = "the attacker"  # the role of the threads that take, for a passive attacker, what no other thread receives


def barrier_name(level: int, number: int) -> Term:
    """A private name for the barrier `sync level`. `number` tells apart those of one model."""
    return Symbol(f"sync {level}", 0, Kind.NAME, True, number)()


def listening_channel(channel: Term) -> Term:
    """The channel on which a thread says that it waits for a message on the public `channel`."""
    return Symbol(f"listening on {channel}", 0, Kind.NAME, True)()


def delivery_name(channel: Term) -> str:
    """The name of a fresh channel that brings a waiting thread its message from the public `channel`."""
    return f"delivery on {channel}"


def purpose_of(channel: Term) -> Purpose | None:
    """Why the reader has added `channel`, or None if it is the model's own."""
    purposes: dict[str, Purpose] = {"sync": "barrier", "listening": "listening", "delivery": "delivery"}
    word, space, _ = channel.symbol.name.partition(" ")
    return purposes.get(word) if space else None
