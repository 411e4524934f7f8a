"""What `pairings` promises, apart from the proofs that it leads to."""

from random import Random

import pytest

import twintrace
from tests.support.certificates import problem_of
from tests.support.generated.generator import generate
from tests.support.questions import paired_problems
from twintrace.analysis.determinacy import obstacle
from twintrace.model.processes import Input, Output, children

HEADER = "free c, d, a, b. free s [private]. fun senc/2. reduc sdec(senc(x,y),y) -> x."


def actions(process):
    own = [process] if isinstance(process, Input | Output) else []
    return own + [action for child in children(process) for action in actions(child)]


def origins(process):
    return {action.origin for action in actions(process)}


def test_pairings_are_determinate_and_keep_the_origins():
    problems = [problem_of(generate("general", seed).text()) for seed in range(60)]
    found = [(problem, paired) for problem in problems for paired in paired_problems(problem)]
    assert len(found) > 40
    for problem, paired in found:
        assert obstacle(paired) is None
        assert origins(paired.query.left) >= origins(problem.query.left)


@pytest.mark.parametrize(
    "query",
    [
        "trace_equiv(out(c,a) | out(c,a), out(c,a); out(c,a))",
        "trace_equiv(out(c,a) | in(c,x), out(c,a) | in(d,x))",
        "session_incl(out(c,a) | out(c,a), !^3 out(c,a))",
    ],
)
def test_no_pairing(query):
    assert not list(paired_problems(problem_of(f"{HEADER} query {query}.")))


def test_a_guess_is_not_repeated():
    assert len(list(paired_problems(problem_of(f"{HEADER} query trace_equiv(!^3 out(c,a), !^3 out(c,b)).")))) == 1


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_sessions_find_each_other(seed):
    """Every session differs between the sides, and only its key ties its receiver to its sender."""

    def side(vote):
        threads = [f"Sender(id{number},k{number},{vote})" for number in range(12)]
        threads += [f"Receiver(k{number})" for number in range(12)]
        random.shuffle(threads)
        keys = [f"new k{number};" for number in range(12)]
        return f"{' '.join(keys)} ({' | '.join(threads)})"

    random = Random(seed)
    model = twintrace.parse(
        f"{HEADER} free {', '.join(f'id{number}' for number in range(12))}."
        "let Sender(id,key,vote) = out(c,(id,senc(vote,key)))."
        "let Receiver(key) = in(c,x); let y = sdec(x,key) in out(c,a)."
        f"query trace_equiv({side('a')}, {side('b')})."
    )
    assert twintrace.verify(model, engine="saturation", timeout=120)[0].verdict == "holds"
