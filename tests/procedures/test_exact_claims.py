"""The search and the reference on finite queries with a claim. Each model needs one rule of theirs to be right."""

import pytest

from tests.support.exact_claims import CASES, INJECTIVE, PLAIN, model_of
from twintrace.procedures.saturation.claims import VACUOUS
from twintrace.syntax.reader import parse
from twintrace.verification.batch import verify_all
from twintrace.verification.options import Options


def answer(query, threads, declarations="", **options):
    model = model_of(query, threads, declarations)
    (result,) = verify_all([model], Options(**{"timeout": 100, "jobs": 1, "check": False, **options}))
    return result


@pytest.mark.parametrize("case", CASES)
def test_each_exact_procedure_gives_the_stated_verdict(case):
    verdict, query, threads, *declarations = CASES[case]
    choices = [
        {"engine": "reference"},
        *({"engine": "search", "rules": rules} for rules in ("tuned", "second-order", "plain")),
    ]
    for order in (threads, threads[::-1]):  # The order of the threads is that of their blocks.
        for choice in choices:
            assert answer(query, order, *declarations, **choice).verdict == verdict, (choice, order)


@pytest.mark.parametrize(
    ("restriction", "verdict"),
    [("event(begin(x)) ==> x = b", "attack"), ("event(begin(x)) ==> x = s", "holds")],
)
def test_the_reference_takes_over_where_the_search_meets_a_restriction(restriction, verdict):
    model = (
        "event(end(x))",
        ["in(c,x:bitstring); event begin(x); event end(x)"],
        f"restriction x: bitstring; {restriction}.",
    )
    assert answer(*model, engine="search").reason == "inconclusive"
    assert answer(*model, engine="reference").verdict == verdict
    assert answer(*model).verdict == verdict


@pytest.mark.parametrize("engine", ["search", "reference"])
@pytest.mark.parametrize(
    "model",
    [
        # The attacker may send s, which it did not know at the first event.
        (
            "event(begin(y))@i && event(end(x))@j ==> attacker(x)@i",
            ["event begin(a); out(c,s); in(c,x:bitstring); event end(x)"],
        ),
        ("attacker(h(x)) ==> x <> a", ["0"]),
        ("event(counted(n)) ==> n < 70", ["in(c,(m:nat,n:nat)); if m > 30 then if n > m + 30 then event counted(n)"]),
        (
            "event(end(dec(x,k)))",
            ["event end(a)"],
            "fun dec(bitstring,bitstring): bitstring. fun enc(bitstring,bitstring): bitstring."
            "equation forall m: bitstring, key: bitstring; dec(enc(m,key),key) = m.",
        ),
    ],
)
def test_a_false_query_beyond_their_reach_is_not_proved(engine, model):
    result = answer(*model, engine=engine)
    assert result.verdict == "attack" or result.reason == "inconclusive"


@pytest.mark.parametrize("engine", ["search", "reference"])
@pytest.mark.parametrize(("key", "is_vacuous"), [("a", False), ("k", True)])
def test_a_premise_that_no_run_reaches_gets_a_warning(engine, key, is_vacuous):
    result = answer(PLAIN, [f"in(c,={key}); event begin(a); event end(a)"], engine=engine)
    assert (result.verdict, VACUOUS in result.warnings) == ("holds", is_vacuous)


def test_the_reference_confirms_a_proof_by_search():
    result = answer(PLAIN, ["event begin(a); event end(a)"], engine="search", cross_check=True)
    assert (result.verdict, result.checked) == ("holds", "reference")


def test_an_attack_on_an_instance_is_one_on_any_number_of_copies():
    result = answer(INJECTIVE, ["event begin(a); event begin(a); out(c,k)", "!in(c,=k); event end(a)"], engine="search")
    assert (result.verdict, result.procedure) == ("attack", "search over runs, on a few copies")


def test_instances_without_an_attack_give_a_bound():
    result = answer(PLAIN, ["!in(c,x:bitstring); event begin(x); event end(x)"], engine="search")
    assert (result.verdict, result.no_attack_up_to) == ("unknown", 32)


def test_independent_roles_are_searched_in_one_order():
    roles = [f"in(c,=a); event begin(a); out(c,senc({name},k))" for name in "ab"]
    plain, tuned = (answer(PLAIN, roles, engine="search", rules=rules).nodes for rules in ("plain", "tuned"))
    assert tuned * 10 < plain


@pytest.mark.parametrize("semantics", ["private", "classic", "eavesdrop"])
@pytest.mark.parametrize("engine", ["search", "reference"])
@pytest.mark.parametrize(
    ("process", "verdict"),
    [
        ("(out(c,k) + in(c,x); if x = k then out(c,s))", "holds"),
        ("(out(c,a) | out(c,a)) + (0 + (out(c,a) | out(c,k) | in(c,x); if x = k then out(c,s)))", "attack"),
        ("in(c,x); (out(c,a) + (phase 1; (out(c,x) + out(c,s))))", "attack"),
    ],
)
def test_a_run_takes_one_branch_of_a_choice(process, verdict, engine, semantics):
    model = parse(f"free c, a. free k, s [private]. let P = {process}. query secrecy(P, s).")
    (result,) = verify_all([model], Options(engine=engine, semantics=semantics, timeout=100, jobs=1, check=False))
    assert result.verdict == verdict
