"""A model as deep as the reader allows overflows no stack, in any layer. Python 3.12 limits recursion through C."""

import pytest

from tests.support.running import invoke

DEPTH = 1900
SHAPES = {
    "tests": "in(c,x); " + "if x = a then " * DEPTH + "out(c,v)",
    "else branches": "if a = b then 0 else " * DEPTH + "out(c,v)",
    "names": "new n; " * DEPTH + "out(c,v)",
    "term": "out(c," + "h(" * DEPTH + "v" + ")" * DEPTH + ")",
    "phases": "".join(f"phase {number + 1}; " for number in range(DEPTH)) + "out(c,v)",
    "copies": "new n; " * DEPTH + "!out(c,v)",
    "forks": "(new n; " * (DEPTH // 2) + "out(c,v)" + " | 0)" * (DEPTH // 2),
    "choices": "(new n; " * (DEPTH // 2) + "out(c,v)" + " + 0)" * (DEPTH // 2),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_deepest_models(tmp_path, shape):
    model = tmp_path / "deep.dps"
    model.write_text(
        f"free c, a, b. fun h/1. let P(v) = ({SHAPES[shape]}) | out(c,a) | out(c,a). query trace_equiv(P(a), P(b))."
    )
    assert invoke("verify", "--timeout", "120", "--report", str(tmp_path / "r.html"), str(model)).exit_code == 1
