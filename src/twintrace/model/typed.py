"""The symbols that the reader adds when the attacker respects types. `syntax/proverif/typed/` says why they suffice.

Each has a name that no model can declare, which holds its types:

- `(key,nonce)` is the data constructor for the pairs of a key and a nonce.
- `:key` is the *tag* around each key that is sent on a channel. It is a data constructor too, which reports leave out.
"""

from collections.abc import Iterable, Sequence

from twintrace.model.terms import Kind, Symbol, Term, subterms, tag_type

NUMBER = "nat"  # the name of the built-in type of numbers


def typed_tuple(types: Sequence[str]) -> Symbol:
    return Symbol(f"({','.join(types)})", len(types), Kind.CONSTRUCTOR)


def tag(type_name: str) -> Symbol:
    return Symbol(f":{type_name}", 1, Kind.CONSTRUCTOR)


def tag_remover(type_name: str) -> Symbol:
    """The projection of `tag(type_name)`. It fails on a message of another type."""
    return Symbol(f"1-proj-:{type_name}", 1, Kind.DESTRUCTOR)


def number_test(depth: int) -> Symbol:
    """The destructor that gives 0 for a number, and for anything under `depth` successors. It fails on all else."""
    return Symbol("is a number", 1, Kind.DESTRUCTOR, private=True, number=depth)


def type_of_message(message: Term) -> str | None:
    """The type that the tag around `message` gives, if it has one."""
    return tag_type(message.symbol) if message.symbol.kind is Kind.CONSTRUCTOR else None


def without_tags(term: Term) -> Term:
    """A message or a recipe as the model would write it."""
    done: dict[Term, Term] = {}
    for part in subterms(term):
        arguments = tuple([done[argument] for argument in part.arguments])
        done[part] = arguments[0] if tag_type(part.symbol) else Term(part.symbol, arguments)
    return done[term]


def types_of_handles(recipes: Iterable[Term]) -> dict[Term, str]:
    """The type of each handle from which one of `recipes` removes the tag."""
    return {
        part.arguments[0]: type_name
        for part in subterms(*recipes)
        if part.symbol.kind is Kind.DESTRUCTOR and (type_name := tag_type(part.symbol))
    }
