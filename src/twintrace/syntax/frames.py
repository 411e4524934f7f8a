"""Reads the frames that the Python API takes as lists of strings."""

from collections.abc import Callable, Sequence

from twintrace.arguments import list_of
from twintrace.model.errors import InputError
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Theory
from twintrace.syntax.reader import parse, parse_recipe

Evaluate = Callable[[Term], Term | None]


def read_declarations(text: str) -> Theory:
    return parse(f"{text}\nquery trace_equiv(0, 0).", "<declarations>").theory


def read_frame(theory: Theory, texts: Sequence[str], name: str, evaluate: Evaluate) -> list[Term]:
    """Parse each of `texts` and `evaluate` it to a message. `name` identifies the frame in error messages."""
    if isinstance(texts, str):
        raise InputError("a frame is a list of terms, not one string", name, hint=f"write [{texts!r}]")
    messages = []
    for number, text in enumerate(list_of(f"the {name} frame", texts, str, "a string"), 1):
        try:
            messages.append(_message(theory, text, evaluate))
        except InputError as error:
            place = f"<{name} frame, message {number}>"
            raise InputError(error.message, place, error.line, error.column, error.hint, error.excerpt) from None
    return messages


def _message(theory: Theory, text: str, evaluate: Evaluate) -> Term:
    """Read a message with the reader of recipes, by making every symbol public while it is read."""
    hidden = {symbol._replace(private=False): symbol for symbol in theory.symbols}
    written = parse_recipe(text, Theory(tuple(hidden), {}))
    terms: dict[Term, Term] = {}
    for part in subterms(written):
        if part.symbol.kind is Kind.HANDLE:
            raise InputError(f"`{part}` is a handle", hint="write the message that it stands for")
        terms[part] = Term(hidden.get(part.symbol, part.symbol), tuple(terms[old] for old in part.arguments))
    message = evaluate(terms[written])
    if message is None:
        raise InputError("a destructor in this term fails, so it is not a message")
    return message
