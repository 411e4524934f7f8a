"""Small models for the reader's tests, and a way to write down what was read."""

from twintrace.model.processes import Bind, Choice, Equal, Input, Let, New, Nil, Output, Parallel
from twintrace.syntax.reader import parse

PRELUDE = "free c, a, b. fun h/1. fun senc/2. reduc sdec(senc(x,y),y) -> x.\n"


def model_text(process, declarations=""):
    return f"{PRELUDE}{declarations}\nquery trace_equiv({process}, 0)."


def read(process, declarations=""):
    return parse(model_text(process, declarations)).queries[0].left


def spell(process):
    """The process with all its structure explicit."""
    match process:
        case Nil():
            return "0"
        case Parallel(branches):
            return "[" + " | ".join(map(spell, branches)) + "]"
        case Choice(branches):
            return "[" + " + ".join(map(spell, branches)) + "]"
        case New(variable, then):
            return f"new {variable}; {spell(then)}"
        case Input(channel, variable, then):
            return f"in({channel},{variable}); {spell(then)}"
        case Output(channel, message, then):
            return f"out({channel},{message}); {spell(then)}"
        case Let(pattern, term, then, otherwise):
            return f"let {_spell_pattern(pattern)} = {term} {{{spell(then)}}} {{{spell(otherwise)}}}"


def _spell_pattern(pattern):
    match pattern:
        case Bind(variable):
            return str(variable)
        case Equal(term):
            return f"={term}"
    return "(" + ",".join(map(_spell_pattern, pattern.parts)) + ")"
