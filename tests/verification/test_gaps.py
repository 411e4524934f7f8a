"""Where the search cannot know all that the attacker deduces, it finds attacks and never proves."""

import pytest

import twintrace
from twintrace.verification.options import Options

GROWS = """free c, a, b. fun f/1 [private]. fun s/1. reduc next(f(x)) -> f(s(x)).
let P(v) = new n; out(c,f(n)); in(c,y); if y = f({}) then out(c,v). query trace_equiv(P(a), P(b))."""
CHOSEN = """free c, a, b. free k [private]. fun enc/3. reduc again(enc(m,r,x),s) -> enc(m,s,x).
let P(v) = new r; out(c,enc(a,r,k)); in(c,y); if y = enc(a,b,k) then out(c,v). query trace_equiv(P(a), P(b))."""
ORDERED = """free c, a, b. free k [private]. fun senc/2. reduc open(senc(m,x),x) -> m otherwise open(y,x) -> x.
query trace_equiv(out(c,senc(a,k)), out(c,senc(b,k)))."""
PRIVATE = """free c, a, b. fun pub/1 [private]. fun dh/2. equation dh(x,pub(y)) = dh(y,pub(x)).
query trace_equiv(out(c,(pub(a),pub(b))), new n; new m; out(c,(pub(n),pub(m))))."""

BURIED = """free c. fun p/1. fun q/1. fun e/2 [private]. equation e(p(x),q(y)) = e(p(y),q(x)). reduc d(x,y) -> e(x,y).
query trace_equiv(new n; new m; out(c,(p(n),q(m),p(m),q(n))), new n; new m; new k; out(c,(p(n),q(m),p(m),q(k))))."""


def verdict(text, **options):
    [result] = twintrace.verify(twintrace.parse(text), jobs=1, check=False, **options)
    return result


@pytest.mark.parametrize("how", [{"engine": "search"}, {"rules": "plain"}, {"rules": "tuned"}], ids=str)
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GROWS.format("s(" * 20 + "n" + ")" * 20), "next(f(x))"),
        (CHOSEN, "again("),
        (ORDERED, "open("),
        (PRIVATE, "dh("),
        (BURIED, "e(p(x)"),
    ],
    ids=["grows", "chosen", "ordered", "private", "buried"],
)
def test_a_search_with_a_gap_never_proves(text, cause, how):
    for _ in range(2):  # the second finds the memo of the first
        result = verdict(text.replace("trace_equiv", "trace_incl"), **how), verdict(text, **how)
        assert all(one.verdict == "attack" or cause in " ".join(one.notes) for one in result)
        assert "holds" not in [one.verdict for one in result]


@pytest.mark.parametrize("how", [{"engine": "search"}, {"rules": "plain"}], ids=str)
@pytest.mark.parametrize(
    ("laws", "sent"),
    [
        ("fun e/2. equation e(p(x),q(y)) = e(p(y),q(x)).", "(p(n),q(m),p(m),q({}))"),
        ("fun e/2. equation e(r(z,x),y) = e(r(z,y),x).", "(r(n,a),r({},b))"),
        ("fun e/1. equation e(r(x,y)) = e(r(y,x)).", "(r(n,i),r(a,{}))"),
    ],
    ids=["pairing", "third variable", "open choice"],
)
def test_both_sides_of_a_swap_may_be_composed_without_its_variables(laws, sent, how):
    def between(*names):
        sides = [f"new n; new m; new k; new l; in(c,i); out(c,{sent.format(name)})" for name in names]
        return verdict(f"free c, a, b. fun p/1. fun q/1. fun r/2. {laws} query trace_equiv({', '.join(sides)}).", **how)

    assert between("n", "k").verdict == "attack"
    unproved = between("k", "l")
    assert unproved.verdict == "unknown"
    assert "both sides of the equation e(" in " ".join(unproved.notes)


def test_the_bound_grows_until_the_attack_is_found():
    assert verdict(GROWS.format("s(s(s(s(n))))"), engine="search").verdict == "attack"


def test_the_reference_finds_an_attack_past_a_gap():
    text = """free c, a, b. fun f/2 [private]. reduc g(x) -> f(x,x).
    let P(v) = new n; out(c,n); in(c,y); if y = f(n,n) then out(c,v). query trace_equiv(P(a), P(b))."""
    assert [verdict(text, engine=engine).verdict for engine in ("search", "auto")] == ["unknown", "attack"]


def test_saturation_proves_where_the_search_cannot():
    result = verdict(ORDERED)
    assert (result.verdict, result.engine) == ("holds", "saturation")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [(CHOSEN, 60), (ORDERED, 60), ("fun box/2. reduc open(box(x,y)) -> (y,x). query trace_equiv(0,0).", None)],
)
def test_only_a_query_that_may_not_end_gets_a_timeout(text, seconds):
    model = twintrace.parse(text)
    assert Options().seconds_for(model.theory, model.queries[0]) == seconds
