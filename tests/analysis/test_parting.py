"""In which phase the sides of a query first differ. `saturation/parting.dps` has what is then proved."""

import math

import pytest

from tests.support.certificates import problem_of
from twintrace.analysis.parting import joined
from twintrace.analysis.shapes import Shapes


def joining(left, right):
    return joined(problem_of(f"free c, d, a, b. query trace_equiv({left}, {right}).").query, Shapes())


@pytest.mark.parametrize(
    ("left", "right", "phase"),
    [
        ("new n; in(c,x); out(c,(n,x))", "new m; in(c,y); out(c,(m,y))", math.inf),
        ("phase 1; out(c,a)", "phase 1; out(c,b)", 1),
        ("phase 1; out(c,a); phase 3; out(c,a)", "phase 1; out(c,a); phase 3; out(c,b)", 3),
        ("phase 1; phase 2; out(c,a)", "phase 1; phase 3; out(c,a)", 1),
        ("(phase 2; out(c,a)) | (phase 1; out(c,a))", "(phase 2; out(c,b)) | (phase 1; out(c,b))", 1),
        ("(phase 1; out(c,a)) | (phase 2; out(c,a))", "(phase 1; out(c,b)) | (phase 2; out(c,b))", 1),
        ("out(c,a)", "out(c,b)", 0),
        ("in(c,x)", "in(d,x)", 0),
        ("in(c,x); in(c,y); out(c,x)", "in(c,y); in(c,x); out(c,x)", 0),
        ("in(c,x); let (y,z) = x in out(c,y)", "in(c,x); let (z,y) = x in out(c,y)", 0),
        ("in(c,x); let (y,=a) = x in 0", "in(c,x); let (y,z) = x in 0", 0),
        ("in(c,x); if x = a then 0 else out(c,a)", "in(c,x); if x = a then 0 else out(c,b)", 0),
        ("phase 1; out(c,a)", "phase 2; out(c,a)", 0),
        ("(phase 1; out(c,a)) | (phase 1; out(d,a))", "(phase 1; out(d,a)) | (phase 1; out(c,a))", 0),
    ],
)
def test_the_first_phase_in_which_the_sides_differ(left, right, phase):
    for found in (joining(left, right), joining(right, left)):
        assert (found.phase if found else 0) == phase


def test_a_parting_keeps_the_variables_that_either_side_needs():
    start = "in(c,x); in(c,y); in(c,z); phase 1"
    ((node, parting),) = joining(f"{start}; out(c,x)", f"{start}; out(c,y)").partings.items()
    assert [str(variable)[0] for variable in Shapes().of(node).free] == ["x", "y"]
    assert [str(variable)[0] for variable in parting.variables.values()] == ["y"]
