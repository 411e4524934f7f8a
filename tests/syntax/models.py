"""Small models for the reader's tests, and a way to write down what was read."""

from twintrace.model.processes import (
    Bind,
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Output,
    Parallel,
    Phase,
    Replicate,
)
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
        case Replicate(then):
            return f"!{{{spell(then)}}}"
        case Phase(number, then):
            return f"phase {number}; {spell(then)}"
        case Insert(table, row, then):
            return f"insert {table.name} {row}; {spell(then)}"
        case Get(table, variable, test, otherwise):
            return f"get {table.name} {variable} {{{spell(test)}}} {{{spell(otherwise)}}}"
        case Miss():
            return "miss"
        case Let(pattern, term, then, otherwise):
            return f"let {_spell_pattern(pattern)} = {term} {{{spell(then)}}} {{{spell(otherwise)}}}"


def _spell_pattern(pattern):
    match pattern:
        case Bind(variable):
            return str(variable)
        case Equal(term):
            return f"={term}"
    return "(" + ",".join(map(_spell_pattern, pattern.parts)) + ")"
