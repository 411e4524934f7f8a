"""The destructors that the reader of ProVerif's language adds to a model, and that reports must recognise."""

from twintrace.model.terms import Kind, Symbol

FAILING = Symbol("fail", 1, Kind.DESTRUCTOR, private=True)


def projection_of(constructor: Symbol, part: int) -> Symbol:
    """The destructor that takes argument `part`, counting from 1, of a `[data]` constructor."""
    return Symbol(f"{part}-proj-{constructor.name}", 1, Kind.DESTRUCTOR)


def opened_by(destructor: Symbol) -> str:
    """The name of the `[data]` constructor that `destructor` is a projection of, if any."""
    return destructor.name.partition("-proj-")[2]
