"""Frames given as text."""

from collections.abc import Sequence

from twintrace.concrete.rewriting import evaluate
from twintrace.model.errors import InputError
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Theory
from twintrace.syntax.reader import parse, parse_recipe


def read_declarations(text: str) -> Theory:
    return parse(f"{text}\nquery trace_equiv(0, 0).", "<declarations>").theory


def read_frame(theory: Theory, texts: Sequence[str], name: str) -> list[Term]:
    """The messages that `texts` spell. Errors call the frame `name`."""
    if isinstance(texts, str):
        raise InputError("a frame is a list of terms, not one string", name, hint=f"write [{texts!r}]")
    messages = []
    for number, text in enumerate(texts, 1):
        try:
            messages.append(_message(theory, text))
        except InputError as error:
            place = f"<{name} frame, message {number}>"
            raise InputError(error.message, place, error.line, error.column, error.hint, error.excerpt) from None
    return messages


def _message(theory: Theory, text: str) -> Term:
    """A message is written like a recipe in which nothing is private."""
    hidden = {symbol._replace(private=False): symbol for symbol in theory.symbols}
    written = parse_recipe(text, Theory(tuple(hidden), {}))
    terms: dict[Term, Term] = {}
    for part in subterms(written):
        if part.symbol.kind is Kind.HANDLE:
            raise InputError(f"`{part}` is a handle", hint="write the message that it stands for")
        terms[part] = Term(hidden.get(part.symbol, part.symbol), tuple(terms[old] for old in part.arguments))
    message = evaluate(theory, terms[written], {})
    if message is None:
        raise InputError("a destructor in this term fails, so it is not a message")
    return message
