"""The symbols that the reader adds when the attacker respects types. `syntax/proverif/typed/` says why they suffice.

Each has a name that no model can declare, which holds its types:

- `(key,nonce)` is the data constructor for the pairs of a key and a nonce.
- `c:key` is the channel on which the keys that are sent on c travel.
- `:key` takes any channel to that for its keys. It stands in for the names above where channels are computed.
"""

from collections.abc import Sequence

from twintrace.model.terms import Kind, Symbol, Term

NUMBER = "nat"  # the name of the built-in type of numbers


def typed_tuple(types: Sequence[str]) -> Symbol:
    return Symbol(f"({','.join(types)})", len(types), Kind.CONSTRUCTOR)


def channel_for(type_name: str) -> Symbol:
    """The function that takes a channel to the one for its messages of this type."""
    return Symbol(f":{type_name}", 1, Kind.CONSTRUCTOR)


def named_channel(channel: Symbol, type_name: str) -> Symbol:
    """The name, or the variable, for the messages of this type on `channel`."""
    kind = Kind.VARIABLE if channel.kind is Kind.VARIABLE else Kind.NAME
    return channel._replace(name=f"{channel.name}:{type_name}", kind=kind)


def number_test(depth: int) -> Symbol:
    """The destructor that gives 0 for a number, and for anything under `depth` successors. It fails on all else."""
    return Symbol("is a number", 1, Kind.DESTRUCTOR, private=True, number=depth)


def type_on(channel: Term) -> str | None:
    """The type of the messages on `channel`, if it is one that the reader has added for that type."""
    return channel.symbol.name.partition(":")[2].partition("[")[0] or None


def written_channel(channel: Term) -> Term:
    """`channel` without the type of its messages, as the model writes it."""
    if not (type_name := type_on(channel)):
        return channel
    if channel.arguments:
        return channel.arguments[0]
    return channel.symbol._replace(name=channel.symbol.name.replace(f":{type_name}", ""))()
