import pytest

import twintrace
from twintrace.analysis.sessions import session_obstacle

HEAD = "free c, a. free s [private]. const k, t [private]. fun h/1. reduc leak(h(x)) -> t.\n"


def model_of(process, kind="session_equiv", before=""):
    return twintrace.parse(f"{HEAD}{before}query {kind}(out(c,s),\n{process}).")


def obstacle_of(model):
    return session_obstacle(model.problem(model.queries[0], "private"))


@pytest.mark.parametrize(
    "process",
    [
        "out(c,c) | out(c,a) | in(c,x); out(c,h(x))",
        "out(s,a) | in(s,x) | out(k,a)",
        "!^2 (new d; (out(d,a) | in(d,x)))",
        "let d = c in out(d,d)",
        "new d; let e = d in let f = e in (out(f,a) | in(d,x))",
        "new d; (Send(d) | Send(c) | Show(a))",
        "(new d; Send(d)) | (new d; Show(d))",
    ],
)
def test_accepted(process):
    assert obstacle_of(model_of(process, before="let Send(x) = out(x,a). let Show(x) = out(c,x). ")) is None


@pytest.mark.parametrize(
    ("process", "phrase"),
    [
        ("out(c,a) + 0", "there is a choice"),
        ("in(c,x); out(x,a)", "the channel x is received or computed"),
        ("in(c,x); let y = x in out(y,a)", "is received or computed"),
        ("let (x,y) = (c,c) in out(x,a)", "the channel x is received or computed"),
        ("out(h(c),a)", "a channel is computed"),
        ("out(s,a) | out(c,h(s))", "the private channel s occurs in a message"),
        ("new d; let e = d in (in(d,x) | out(c,e))", "the private channel d occurs in a message"),
        ("new d; let e = (d,a) in in(d,x)", "the private channel d occurs in a message"),
        ("in(s,x); if x = s then 0", "the private channel s occurs in a message or a test"),
        ("out(t,a)", "the private channel t occurs in the result of a rule"),
    ],
)
def test_refused_with_the_position(process, phrase):
    model = model_of(process)
    [refusal] = twintrace.verify_each([model])
    assert phrase in refusal.message
    assert refusal.line == 3
    with pytest.raises(twintrace.InputError, match=phrase):
        twintrace.replay(model, ())
    assert phrase in str(obstacle_of(model_of(process, "trace_equiv")))


def test_the_semantics_is_always_private():
    for kind, semantics in [("session_incl", "private"), ("trace_incl", "classic")]:
        model = model_of("0", kind, "set semantics = classic. ")
        assert model.problem(model.queries[0], "eavesdrop").semantics == semantics
