"""Every model with stated verdicts, under every engine and rule set that is exact for it."""

import pytest

import twintrace
from tests.support.expectations import expected_verdicts, verify_as_expected
from tests.support.families import key_schedule, roles
from tests.support.files import files
from twintrace import InputError
from twintrace.backend.compiler import compile_problem
from twintrace.model.queries import Problem

EXAMPLES = [path for path in files("examples/**/*.dps") if path.parent.name not in ("unbounded", "queries")]
MODELS = [*EXAMPLES, *files("tests/verification/models/*.dps")]
SMALL = [path for path in MODELS if path.parent.name != "examples" and "roles" not in path.name]


def by_name(path):
    return path.stem


@pytest.mark.parametrize("engine", ["auto", "search"])
@pytest.mark.parametrize("path", MODELS, ids=by_name)
def test_engine(path, engine):
    model = twintrace.load(path)
    results = verify_as_expected(model, engine=engine, timeout=60, jobs=1)
    assert all(result.engine != "reference" for result in results)


@pytest.mark.parametrize("path", [path for path in SMALL if path.parent.name == "models"], ids=by_name)
def test_the_reference_confirms_what_is_stated(path):
    model = twintrace.load(path)
    verify_as_expected(model, engine="reference", timeout=120)


@pytest.mark.parametrize("rules", ["plain", "compressed", "second-order", "first-order", "tuned"])
@pytest.mark.parametrize("path", SMALL, ids=by_name)
def test_rule_set(path, rules):
    model = twintrace.load(path)
    items = twintrace.verify_each([model], rules=rules, timeout=60, jobs=1)
    for item, expected in zip(items, expected_verdicts(model), strict=True):
        if isinstance(item, InputError):
            assert rules not in ("plain", "tuned") and "is not exact" in item.message
        else:
            assert (item.verdict, item.rules) == (expected, rules)


@pytest.mark.parametrize(
    ("process", "why"),
    [
        ("in(c,x) |\nin(c,y)", "two threads read on c, lines 2 and 3"),
        ("!^2 out(c,c)", "two threads write on c, both at line 2"),
        ("out(c,c) + 0", "there is a choice (+), line 2"),
        ("new d; out(d,c)", "the channel d is not a public constant, line 2"),
        ("out((c,c),c)", "a channel is computed, line 2"),
    ],
)
def test_the_result_and_the_refusal_say_why_the_reduction_does_not_apply(process, why):
    model = twintrace.parse(f"free c.\nlet P = {process}.\nquery trace_equiv(P, P).")
    [result] = twintrace.verify(model)
    assert result.verdict == "holds" and any(why in note for note in result.notes)
    with pytest.raises(InputError) as refusal:
        twintrace.verify(model, rules="first-order")
    assert why in refusal.value.message and refusal.value.line in (2, 3)


@pytest.mark.parametrize("engine", ["auto", "search"])
@pytest.mark.parametrize(("key", "warned"), [("k", False), ("typo", True)])
def test_a_role_that_cannot_finish_is_reported(engine, key, warned):
    [result] = twintrace.verify(
        twintrace.parse(
            "free c, d, a. free k, typo [private]. fun senc/2. reduc sdec(senc(x,y),y) -> x.\n"
            f"let Bob = in(d,x); if sdec(x,{key}) = a then\nout(d,a).\n"
            "let P = out(c,senc(a,k)) | Bob. query trace_equiv(P, P)."
        ),
        engine=engine,
    )
    assert result.verdict == "holds"
    assert [warning.split(",")[0] for warning in result.warnings] == ["Bob never reaches its output at line 3"] * warned


@pytest.mark.parametrize("engine", ["auto", "search"])
@pytest.mark.parametrize(
    ("secret", "ending", "verdict"),
    [
        (True, "out(c,senc(v,k))", "holds"),
        (True, "out(c,senc(v,k)); out(c,k0)", "attack"),
        (False, "out(c,k); in(c,y); if y = k then out(c,a)", "holds"),
        (False, "new n; out(c,senc((v,n),k))", "attack"),
        (True, "(out(c,senc(v,k)) | (in(c,y); if y = k then out(c,v)) | in(c,z))", "holds"),
    ],
)
def test_terms_that_are_exponential_as_trees(engine, secret, ending, verdict):
    [result] = twintrace.verify(key_schedule(60, secret, ending), engine=engine, timeout=60)
    assert result.verdict == verdict


def test_copies_of_a_thread_are_explored_once():
    model = twintrace.parse(
        "free c. fun h/1.\nquery trace_equiv(!^8 (new n; out(c,n)) | !^8 (new n; out(c,n)), !^16 (new n; out(c,h(n))))."
    )
    [result] = twintrace.verify(model, rules="plain", timeout=120)
    assert (result.verdict, result.nodes) == ("holds", 17)


def test_the_tuned_rules_take_a_hundred_independent_roles_in_one_order():
    model = twintrace.parse(roles(100, "in(c,x); if x = ok then new n; out(c,(n,n))"))
    [result] = twintrace.verify(model, rules="tuned", timeout=120, jobs=1)
    assert result.verdict == "holds" and result.nodes < 1000


def test_the_deepest_model_overflows_no_stack():
    outputs = "; ".join(["out(c,a)"] * 990)
    term = "h(" * 990 + "v" + ")" * 990
    model = twintrace.parse(
        f"free c, a, b. fun h/1. let P(v) = {outputs}; out(c,{term}). query trace_equiv(P(a), P(b))."
    )
    assert [result.verdict for result in twintrace.verify(model, timeout=120)] == ["attack"]


@pytest.mark.parametrize("innermost", ["true", "x"])
def test_overlapping_rules_are_not_retried(innermost):
    term = "or(" * 60 + innermost + ",true)" * 60
    model = twintrace.parse(
        "free c, a, b. const true, false. reduc or(true,x) -> true; or(x,true) -> true; or(false,false) -> false.\n"
        f"let P(v) = in(c,x); if {term} = false then out(c,v). query trace_equiv(P(a), P(b))."
    )
    assert twintrace.verify(model, engine="search", timeout=60)[0].verdict == "holds"


def test_a_chain_of_else_branches_compiles_to_a_chain_of_clauses():
    keys = [f"k{number}" for number in range(40)]
    tests = "".join(f"let y = sdec(x,{key}) in (if y = c then out(c,c)) else " for key in keys)
    process = f"{''.join(f'new {key}; ' for key in keys)} in(c,x); {tests} out(c,({','.join(keys)}))"
    model = twintrace.parse(f"free c. fun senc/2. reduc sdec(senc(m,k),k) -> m. query trace_equiv({process}, 0).")
    assert compile_problem(Problem(model.theory, model.queries[0], "private")).text.count("code(") < 4 * len(keys)
