"""`--lib` for `.dps` models, and the steps of a library in either language."""

import json
import pickle
from pathlib import Path

import pytest

import twintrace
from tests.support.files import files
from tests.support.running import as_json, invoke, write

LIBRARY = """free c, g, a, b. fun senc/2. reduc sdec(senc(m, x), x) -> m.
let Answer(v) = out(g, v).
let Server(k, v) = in(g, x);
  let y = sdec(x, k) in
  if y = v then Answer(v).
"""
MODEL = "let P(v) = new k; out(c, senc(a, k));\n  Server(k, v).\nquery trace_equiv(P(a), P(b))."


@pytest.fixture(autouse=True)
def library():
    Path("roles.dps").write_text(LIBRARY)


def test_an_attack_quotes_the_library_and_has_the_lines_of_the_model():
    done = invoke("verify", *write(MODEL), "--lib", "roles", "--report", "r.html")
    assert done.exit_code == 1 and "Answer (line 2) sends" in done.stdout
    assert "line 5 of roles.dps failed: if y = v" in done.stdout
    assert "line 5 of roles.dps <b>failed</b>" in Path("r.html").read_text()


def test_a_proverif_attack_quotes_its_library_too():
    Path("roles.pvl").write_text(
        "free c: channel.\nlet Echo(v: channel) = in(c, x: channel);\nif x = v then out(c, x)."
    )
    Path("m.pv").write_text("free a, b: channel.\nprocess Echo(choice[a, b])")
    assert "line 3 of roles.pvl failed: " in invoke("verify", "m.pv", "--lib", "roles").stdout


def test_replay_and_explore_take_a_library():
    Path("t.json").write_text(json.dumps(as_json("verify", *write(MODEL), "--lib", "roles.dps")))
    assert invoke("replay", "m1.dps", "t.json", "--lib", "roles.dps").exit_code == 1
    assert as_json("explore", "m1.dps", "--lib", "roles.dps", "--rules", "plain")["traces"] == {"1": 1, "2": 1, "3": 1}


@pytest.mark.parametrize("path", files("examples/*-flawed.dps"), ids=lambda path: path.stem)
def test_a_model_keeps_its_attack_when_all_but_its_queries_are_in_a_library(path):
    declarations, queries = path.read_text().split("\nquery", 1)
    Path("all.dps").write_text(declarations)
    model = twintrace.parse("query" + queries, lib=["all.dps"])
    results = twintrace.verify(model, timeout=60, jobs=1)
    assert "attack" in [result.verdict for result in results]
    assert "deciding step" in twintrace.to_html(model, results)


def test_a_role_of_a_library_that_cannot_finish_is_reported():
    model = twintrace.parse("let P = new k; Server(k, a).\nquery trace_equiv(P, P).", lib=["roles"])
    assert "Answer never reaches its output at line 1" in " ".join(twintrace.verify(model)[0].warnings)


def test_steps_with_one_call_have_different_origins_also_in_a_worker():
    (query,) = twintrace.parse("query trace_equiv(Server(a, a), 0).", lib=["roles"]).queries
    first, second = pickle.loads(pickle.dumps([query.left.origin, query.left.then.origin]))
    assert first == query.left.origin and first != second
    assert (first.line, first.column) == (second.line, second.column) == (1, 19)


@pytest.mark.parametrize(
    ("extra", "model", "place", "words"),
    [
        ("\nlet Q = out(c, z).", MODEL, ("extra.dps", 2, 16), "`z` is not declared"),
        ("free z", MODEL, ("extra.dps", 1, 7), "unexpected end"),
        ("\nquery trace_equiv(0, 0).", MODEL, ("extra.dps", 2, 1), "a library has no query"),
        ("reduc d(x) -> y.", MODEL, ("extra.dps", 1, 7), "right side only"),
        ("", "free c.\n" + MODEL, ("<text>", 1, 6), "already declared, on line 1 of roles.dps"),
        ("free z.", "free z.\n" + MODEL, ("<text>", 1, 6), "already declared, on line 1 of extra.dps"),
        ("", "equation senc(x, x) = x.\n" + MODEL, ("roles.dps", 1, 36), "(line 1)"),
        ("set semantics = classic.", "set semantics = private.", ("<text>", 1, 17), "`classic` before"),
    ],
)
def test_an_error_has_its_position_in_its_own_file(extra, model, place, words):
    Path("extra.dps").write_text(extra)
    with pytest.raises(twintrace.InputError) as refusal:
        twintrace.parse(model, lib=["roles", "extra"])
    error = refusal.value
    assert (error.file, error.line, error.column) == place and words in error.message


def test_a_warning_names_the_library():
    Path("extra.dps").write_text("\nlet Q = let x = a in 0 else out(c, a).")
    assert twintrace.parse(MODEL, lib=["roles", "extra"]).warnings[0].startswith("the `let` at line 2 of extra.dps has")


def test_a_library_of_the_other_language_is_refused():
    with pytest.raises(twintrace.InputError, match="is a ProVerif library"):
        twintrace.parse(MODEL, lib=["roles.pvl"])


@pytest.mark.parametrize("name", ["roles", "plain.txt"])
def test_no_output_replaces_a_library(name):
    Path("plain.txt").hardlink_to("roles.dps")
    done = invoke("verify", *write(MODEL), "--lib", name, "--report", "plain.txt")
    assert (done.exit_code, Path("roles.dps").read_text()) == (2, LIBRARY)
