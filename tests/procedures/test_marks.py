"""With `!`, marks prove what rests on an input running once in each copy, and nothing that rests on two copies."""

import pytest

import twintrace
from tests.support.certificates import EVERY_INPUT, certified
from tests.support.expectations import expected_verdicts
from tests.support.files import ROOT

HEADER = """free c: channel. const a, b: bitstring. free s, t, key: bitstring [private].
fun f(bitstring, bitstring): bitstring. fun enc(bitstring, bitstring): bitstring.
reduc forall m: bitstring, k: bitstring; dec(enc(m, k), k) = m."""
SECRET = "new k: bitstring; new r: bitstring; out(c, enc(enc((choice[a, b], r), k), k))"
ORACLE = "in(c, x: bitstring) PRECISE; out(c, dec(x, k))"
QUERIES = {
    "each copy decrypts once": (f"process !({SECRET}; {ORACLE})", "holds"),
    "two inner copies decrypt twice": (f"process !({SECRET}; !({ORACLE}))", "attack"),
    "two copies decrypt twice": (f"process {SECRET}; !({ORACLE})", "attack"),
    "one copy decrypts in two phases": (f"process !({SECRET}; (({ORACLE}) | (phase 1; {ORACLE})))", "attack"),
    "one secret for all copies": ("noninterf s. process !out(c, f(s, key))", "holds"),
    "an oracle for that secret": (
        "noninterf s. process !out(c, f(s, key)) | !(in(c, x: bitstring) PRECISE; out(c, f(x, key)))",
        "attack",
    ),
    "the secret is picked before t is known": (
        "noninterf s. process !(new k: bitstring; out(c, enc(s, k)); out(c, enc(t, k)); out(c, t))",
        "holds",
    ),
    "the secret may be a known constant": (
        "noninterf s. process !(new k: bitstring; out(c, enc(s, k)); out(c, enc(a, k)); out(c, t))",
        "attack",
    ),
}


@pytest.mark.parametrize("precise", ["", "[precise]"], ids=["on demand", "precise"])
@pytest.mark.parametrize(("text", "verdict"), QUERIES.values(), ids=QUERIES)
def test_saturation_proves_exactly_what_holds(tmp_path, text, verdict, precise):
    path = tmp_path / "model.pv"
    path.write_text(f"{HEADER} {text}".replace("PRECISE", precise), encoding="utf-8")
    model = twintrace.load(path)
    (result,) = twintrace.verify(model, engine="saturation", timeout=60, jobs=1)
    assert (result.verdict == "holds", result.checked == "proof") == (verdict == "holds",) * 2
    if verdict == "attack":
        assert result.reason != "error"
        assert [one.verdict for one in twintrace.verify(model, timeout=60, jobs=1)] == ["attack"]


@pytest.mark.parametrize("precision", ["coarse", "lean", "fine"])
@pytest.mark.parametrize("name", ["marks", "parting"])
def test_no_attack_is_lost_when_every_input_has_a_mark(name, precision):
    """The procedure marks only the inputs that it needs, and stops at the first derivation that is a run."""
    path = ROOT / f"tests/procedures/saturation/{name}.dps"
    text = path.read_text(encoding="utf-8")
    for query, verdict in enumerate(expected_verdicts(twintrace.load(path)), 1):
        is_proved = certified(text, query, precision=precision, marked=EVERY_INPUT) is not None
        assert is_proved == (verdict == "holds"), f"query {query}"
