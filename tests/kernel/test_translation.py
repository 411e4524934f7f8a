"""The size of the translation, and what it refuses. `tests/procedures/` tests what its clauses prove."""

from itertools import count
from time import monotonic

import pytest

from tests.support.certificates import certified, problem_of, translate
from tests.support.questions import paired_problems
from twintrace.algebra.horn.messages import variables
from twintrace.analysis.determinacy import Obstacle
from twintrace.clock import limited_to
from twintrace.kernel import translation as translating
from twintrace.kernel.translation import Translator
from twintrace.model.limits import TooLargeError
from twintrace.procedures.saturation.carrying import Carrying

SIZE = 30
NUMBERS = range(SIZE)
HEADER = f"""free c, a, b, {", ".join(f"c{n}" for n in NUMBERS)}.
free k, {", ".join(f"k{n}" for n in NUMBERS)} [private].
const true, false. fun h/1. fun senc/2. reduc sdec(senc(x,y),y) -> x. fun edec/2. equation edec(senc(x,y),y) = x.
reduc or(true,x) -> true; or(x,true) -> true; or(false,false) -> false."""


def model(process):
    return f"{HEADER} let P(v) = {process}. query trace_equiv(P(a),P(b))."


def nested(outer, inner):
    for _ in NUMBERS:
        inner = outer.format(inner)
    return inner


def doubling(name, start):
    return f"let {name}0 = {start} in " + " ".join(f"let {name}{n + 1} = ({name}{n},{name}{n}) in" for n in NUMBERS)


WIDE = {
    "overlapping rules": f"if {nested('or({},true)', 'true')} = false then out(c,v)",
    "overlapping rules on an input": f"in(c,x); if {nested('or({},true)', 'x')} = false then out(c,v)",
    "threads that test one input": "in(c,x); ("
    + " | ".join(f"(if sdec(x,k{n}) = a then out(c{n},v) else out(c{n},h(k{n})))" for n in NUMBERS)
    + ")",
    "outputs that may fail": "in(c,x); (" + " | ".join(f"out(c{n},sdec(x,k{n}))" for n in NUMBERS) + ")",
    "cases": "in(c,x); " + " ".join(f"if x = c{n} then out(c,senc(v,k{n})) else" for n in NUMBERS) + " 0",
    "equations that must reduce": f"in(c,x); if {nested('edec({},k)', 'x')} = a then out(c,v)",
}


@pytest.mark.parametrize("process", WIDE.values(), ids=WIDE)
def test_branches_do_not_multiply(process):
    assert len(translate(problem_of(model(process))).clauses) < 6 * SIZE
    assert certified(model(process))


def test_tests_that_the_attacker_decides_go_alike_on_both_sides():
    steps = "".join(f"let S{n + 1} = in(c,x); if x = a then out(c,a); S{n} else out(c,b); S{n}. " for n in range(6))
    problem = problem_of(f"free c, a, b. let S0 = 0. {steps} query trace_equiv(out(c,a); S6, out(c,b); S6).")
    assert len(translate(problem).clauses) < 2**8


@pytest.mark.parametrize(
    "process",
    [
        f"{doubling('x', 'k')} out(c,x{SIZE})",
        "".join(f"in(c,x{n}); " for n in range(SIZE + 1))
        + "".join(f"if x{n} = (x{n + 1},x{n + 1}) then " for n in NUMBERS)
        + "out(c,v)",
        "let x0 = k in " + "".join(f"let x{n + 1} = {nested('h({})', f'x{n}')} in " for n in range(99)) + "out(c,x99)",
    ],
    ids=["lets", "unification", "depth"],
)
def test_huge_terms_are_given_up(process):
    with pytest.raises(TooLargeError):
        translate(problem_of(model(process)))


def test_huge_terms_are_compared_without_being_written_out():
    process = f"in(c,z); {doubling('x', 'z')} {doubling('y', 'a')} if x{SIZE} = y{SIZE} then out(c,v)"
    ((received, _, _),) = translate(problem_of(model(process))).clauses[-1].hypotheses
    assert received.size == 1 and received.functor


@pytest.mark.parametrize("process", ["out(c,a) + out(c0,a)", "out(c,a) | out(c,b)", "in(c,x); out(x,a)", "out(k,a)"])
def test_what_is_not_determinate_is_refused(process):
    with pytest.raises(Obstacle):
        translate(problem_of(model(process)))


def test_a_translation_goes_on_after_its_deadline():
    problem = problem_of(model(WIDE["cases"]))
    translator = Translator(problem, Carrying())
    with limited_to(monotonic() - 1), pytest.raises(TimeoutError):
        translator.finish()
    assert len(translator.finish().clauses) == len(translate(problem).clauses)


def test_an_interrupted_step_leaves_no_clause_behind(monkeypatch):
    """The repeated step makes new names. Two names on the left for `k` on the right would look like an attack."""
    problem = problem_of(f"{HEADER} query trace_equiv((new n; out(c,n)) | out(c0,a), out(c,k) | out(c0,a)).")
    expected = len(translate(problem).clauses)
    for interrupted_at in range(2):
        looks = count()

        def look(looks=looks, interrupted_at=interrupted_at):
            if next(looks) == interrupted_at:
                raise TimeoutError

        monkeypatch.setattr(translating, "check_deadline", look)
        translator = Translator(problem, Carrying())
        with pytest.raises(TimeoutError):
            translator.finish()
        assert len(translator.finish().clauses) == expected


@pytest.mark.parametrize(("ignored", "carried"), [((), [False, False]), ({1}, [True, False]), ({2}, [False, True])])
def test_names_leave_out_the_ignored_inputs(ignored, carried):
    translation = translate(problem_of(model("new n; in(c,x); in(c,y); out(c,n); out(c,v)")), ignored=ignored)
    name = sending_a_name(translation)[0].conclusion[0]
    assert [one.functor == "ignored" for one in name.arguments] == carried


def sending_a_name(translation):
    """The one clause that concludes a name, and the path of its thread."""
    (found,) = [
        (clause, path)
        for clause, path in zip(translation.clauses, translation.sources, strict=True)
        if clause.conclusion and clause.conclusion[0].functor in translation.names
    ]
    return found


def test_a_lean_name_carries_the_parts_that_its_thread_binds():
    problem = problem_of(model("in(c,x); let (y,z) = sdec(x,k) in new n; out(c,n); out(c,v)"))
    clause, _ = sending_a_name(translate(problem, "lean"))
    assert clause.conclusion[0].arguments == clause.hypotheses[0][0].arguments[0].arguments


@pytest.mark.parametrize("precision", ["fine", "lean", "coarse"])
@pytest.mark.parametrize("beside", ["0", "out(c0,v)"], ids=["one process", "two processes"])
@pytest.mark.parametrize("ignored", [(), range(1, 9)], ids=["all inputs", "no input"])
@pytest.mark.parametrize(
    ("process", "depth"),
    [
        ("!(new n; in(c,x); out(c,n))", 1),
        ("!(in(c,x); new n; out(c,n))", 1),
        ("in(c,x); !(new n; out(c,n))", 1),
        ("!(in(c,x); !(new n; in(c,y); out(c,n)))", 2),
        ("!(new n; in(c,x); !(in(c,y); out(c,n)))", 1),
        ("new n; !(in(c,x); out(c,n))", 0),
    ],
)
def test_a_name_carries_the_copy_of_each_replication_above_it(process, depth, ignored, beside, precision):
    """Those keep the names of two copies apart. A copy of a `!` below its `new` would split one name in many."""
    problem = next(paired_problems(problem_of(model(f"({process}) | {beside}"))))
    clause, path = sending_a_name(translate(problem, precision, ignored))
    inputs = [action for action in path if action.kind != "output"]
    for side in (0, 1):
        copies = [fact[side] for fact, action in zip(clause.hypotheses, inputs, strict=True) if action.kind == "copy"]
        carried = set(variables([clause.conclusion[side]]))
        assert carried & set(copies) == set(copies[:depth])
        assert not ignored or carried <= set(copies)
