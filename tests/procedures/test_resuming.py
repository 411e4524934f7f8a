"""However a saturation is cut into turns, it ends with a proof that the checker accepts, or with no proof."""

from itertools import count

import pytest

from tests.support.certificates import EVERY_INPUT, answer_to, merged, problem_of
from tests.support.questions import question_of
from twintrace.backend import worker
from twintrace.backend.saturation import Request, read_certificate
from twintrace.kernel.checker import check
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.question import ALONE, Conclusion, GaveUp
from twintrace.procedures.saturation.procedure import Saturation

LAYERS = 40
HEADER = "free c, d, a, b, g. fun h/1. fun senc/2. reduc sdec(senc(x,y),y) -> x."


def chain(last):
    """Each key opens the next, and so the attacker gets the last message only after many steps."""
    keys = ", ".join(f"k{n}" for n in range(LAYERS + 1))
    outputs = "".join(f"out(c,senc(k{n + 1},k{n})); " for n in reversed(range(LAYERS)))
    process = f"new r; out(c,senc({last},k{LAYERS})); {outputs} out(c,k0)"
    return f"{HEADER} free {keys} [private]. let P(v) = {process}. query trace_equiv(P(a),P(b))."


def exchange(half):
    """It needs the equation, which the worker must have loaded again in each turn."""
    return f"""{HEADER} fun exp/2. equation exp(exp(g,x),y) = exp(exp(g,y),x).
    let P(v) = new x; new y; out(c,exp(g,x)); out(c,{half}); in(c,z); new r; out(c,h((z,r)));
      out(c,senc((v,r),exp(exp(g,y),x))).
    query trace_equiv(P(a),P(b))."""


TRUE, FALSE = [chain("h((v,r))"), exchange("exp(g,y)")], [chain("h(v)"), exchange("y")]


def turns(text):
    """Saturates in turns that start with no time and grow slowly. Yields None for a pause, and last if it is proved."""
    translation = merged(problem_of(text), marked=EVERY_INPUT)
    request = Request(translation)
    answer = answer_to(request.starting(0))
    for turn in count(1):
        if answer != ["paused"]:
            break
        yield None
        answer = answer_to(request.resuming(turn * 1e-5))
    assert answer[0] in ("proved", "parted")
    if answer[0] == "proved":
        check(translation, read_certificate(*answer[1]))
    yield answer[0] == "proved"


@pytest.mark.parametrize("text", TRUE + FALSE, ids=["chain", "exchange", "flawed chain", "flawed exchange"])
def test_many_short_turns(text):
    assert list(turns(text))[-1] == (text in TRUE)


def test_several_saturations_take_turns_on_one_worker():
    worker.shut_down()
    running, proved, pauses = {text: turns(text) for text in TRUE + FALSE}, {}, 0
    while len(proved) < len(running):
        for text in [text for text in running if text not in proved]:
            if (outcome := next(running[text])) is None:
                pauses += 1
            else:
                proved[text] = outcome
    assert proved == {text: text in TRUE for text in running}
    assert pauses


def test_a_saturation_that_has_not_started_or_has_ended_cannot_be_resumed():
    """An empty state must not pass for a finished proof."""
    request = Request(merged(problem_of(TRUE[1])))
    assert answer_to(request.resuming(60)) == ["lost"]
    assert answer_to(request.starting(60))[0] == "proved"
    assert answer_to(request.resuming(60)) == ["lost"]


@pytest.mark.parametrize(("text", "ending"), [(TRUE[0], Conclusion), (FALSE[0], GaveUp)], ids=["true", "false"])
def test_a_saturation_whose_worker_is_gone_starts_again(monkeypatch, text, ending):
    question, answers = question_of(problem_of(text)), []
    perform = question.effort.perform

    def losing_the_first(request):
        if not answers:
            answers.append("paused")
            return ["paused"]
        answer = perform(request)
        answers.append(answer[0])
        return answer

    monkeypatch.setattr(question.effort, "perform", losing_the_first)
    procedure = Saturation(question, ALONE, question.goal)
    while (outcome := procedure.turn(60)) is Status.PAUSED:
        pass
    assert answers[:2] == ["paused", "lost"]
    assert isinstance(outcome, ending)
    assert ending is GaveUp or outcome.judgement.checked == "proof"
