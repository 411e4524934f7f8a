"""Writing the witness of an attack as text, for the kernel to check."""

import pytest

from tests.support.notation import trace_of
from twintrace.kernel.attacks import InvalidWitness, check_witness
from twintrace.model.traces import Distinguisher
from twintrace.model.witnesses import Step, Witness
from twintrace.syntax.reader import parse_recipe

CANNOT_STEP = "cannot take step"
MATCHED = "no test tells"
RELAY = "out({0},a) | in({0},x); out(d,x)"


def witness(problem, trace, steps, tests="", side="left", channels=""):
    """Steps read `communicate 0 1; get 0 /2`, where `/` gives the option. Tests read `left ~w1 a; right dec(~w1,a)`."""

    def recipes(words):
        return tuple(parse_recipe(word, problem.theory) for word in words)

    def step(text):
        threads, _, option = text.partition("/")
        kind, *positions = threads.split()
        return Step(kind, tuple(map(int, positions)), int(option) if option else None)

    return Witness(
        side,
        trace_of(problem, trace),
        tuple(step(text) for text in steps.split(";") if text),
        tuple(Distinguisher(words[0], *recipes(words[1:])) for words in map(str.split, tests.split(";")) if words),
        recipes(channels.split()),
    )


def rejected(problem, evidence, reason):
    with pytest.raises(InvalidWitness, match=reason):
        check_witness(problem, evidence)
