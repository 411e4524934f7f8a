"""`--query`, and what each command does with secrecy and correspondences."""

import json
from pathlib import Path

import pytest

import twintrace
from tests.support.expectations import verify_as_expected
from tests.support.files import files
from tests.support.running import invoke
from twintrace import InputError

HEADER = "free c: channel. free s, t: bitstring [private]. event e(bitstring). table rows(bitstring).\n"
MIXED = f"""{HEADER}query attacker(s); (* expect: holds *)
  event(e(s)) ==> table(rows(s)); (* expect: holds *)
  attacker(t). (* expect: holds *)
weaksecret s. (* expect: holds *)
process event e(s); out(c, c)
"""
SIGNED = """free c. free key [private]. fun sign/2. reduc check(sign(m, k), k) -> m. event sent/1. event got/1.
let P = (new n; event sent(n); out(c, sign(n, key))) | in(c, x); event got(check(x, key)).
query secrecy(P, new n).
query correspondence(P, forall x; event(got(x)) ==> inj-event(sent(x))).
"""


def run(*flags):
    Path("m.pv").write_text(MIXED)
    return json.loads(invoke("verify", "m.pv", "--json", "--jobs", "1", *flags).stdout)


@pytest.mark.parametrize(
    ("words", "numbers", "errors"),
    [([], [1], 0), (["all"], [1, 2, 4], 1), (["4", "1", "4"], [1, 4], 0), (["2", "3", "9"], [2], 2)],
)
def test_which_queries_run(words, numbers, errors):
    found = run(*[part for word in words for part in ("--query", word)])
    assert [(result["query"], result["verdict"]) for result in found["results"]] == [(n, "holds") for n in numbers]
    assert len(found["errors"]) == errors
    assert any("--query all" in warning for warning in found["results"][0]["warnings"]) == (not words)


def test_each_part_of_a_query_has_its_own_expectation():
    model = twintrace.parse(MIXED.replace("t). (* expect: holds", "t). (* expect: attack"), "m.pv")
    results = twintrace.verify(model, expect=True, queries=[1, 2, 4], jobs=1)
    assert [result.expected for result in results] == ["holds", "holds", "attack"]


def test_a_query_that_cannot_be_parsed_does_not_cost_the_equivalence():
    model = twintrace.parse(f"{HEADER}query attacker(s) ==> . weaksecret s. process 0", "m.pv")
    result, error = twintrace.verify_each([model], queries="all", jobs=1)
    assert (result.verdict, error.line) == ("holds", 2)


@pytest.mark.parametrize("queries", [[], [0], "1", [1.5], ["every"], {"all": 1}])
def test_a_bad_choice_of_queries(queries):
    with pytest.raises(InputError):
        twintrace.verify(twintrace.parse(SIGNED), queries=queries)


def test_an_attack_on_a_query_that_is_not_run_by_default_is_shown_saved_and_replayed():
    process = "!new n: bitstring; let k = (n, true) in event e(n)"
    Path("m.pv").write_text(f"{HEADER}weaksecret s. query secret n public_vars k. process {process}")
    flags = "--query", "2", "--copies", "2", "--jobs", "1"
    assert "public_vars" in invoke("verify", "m.pv", *flags, "--report", "page.html").stdout
    assert "secret n public_vars k" in Path("page.html").read_text()
    saved = invoke("verify", "m.pv", *flags, "--json").stdout
    assert [(each["verdict"], each["copies"]) for each in json.loads(saved)["results"]] == [("attack", 2)]
    Path("saved.json").write_text(saved)
    assert invoke("replay", "m.pv", "saved.json").exit_code == 1


def test_a_word_that_is_no_number():
    result = invoke("verify", "m.pv", "--query", "1,2")
    assert (result.exit_code, "repeat --query" in result.stderr) == (2, True)


def test_an_export_for_proverif_asks_the_same():
    text = twintrace.export(twintrace.parse(SIGNED), "proverif")
    assert [query.title for query in twintrace.parse(text, "m.pv").queries] == [
        "event(new_n(n)) && attacker(n)",
        "inj-event(got(x)) ==> inj-event(sent(x))",
    ]
    assert "event got(check(x, key))" in text


@pytest.mark.parametrize("peer", ["deepsec", "proverif"])
def test_an_exported_equivalence_has_no_events(peer):
    assert "event" not in twintrace.export(twintrace.parse(SIGNED + "query trace_equiv(P, P)."), peer, query=3)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda model: twintrace.export(model, "deepsec"), "a secrecy query has no counterpart in DeepSec"),
        (twintrace.explore, "a secrecy query cannot be explored"),
    ],
)
def test_refused_by_name(work, message):
    with pytest.raises(InputError, match=message):
        work(twintrace.parse(SIGNED))


def test_an_honest_run_shows_the_events_of_the_model():
    model = twintrace.parse(SIGNED)
    found = twintrace.simulate(model)
    assert [str(step.event) for step in found.silent] == ["sent(n)", "got(n)"]
    assert [(action.kind, str(action.recipe)) for action in found.trace] == [("out", "None"), ("in", "~w1")]
    assert "event got(n) in P (line 2)" in twintrace.to_text(model, found)


@pytest.mark.parametrize("path", files("examples/queries/*"), ids=lambda path: path.name)
def test_an_example_has_the_verdicts_that_it_states(path):
    verify_as_expected(twintrace.load(path), jobs=1)


@pytest.mark.parametrize(
    ("query", "process", "verdict"),
    [
        ("table(rows(s)) phase 0", "phase 1; insert rows(s)", "holds"),
        ("table(rows(s))", "insert rows(s); phase 1; 0", "attack"),
        ("table(rows(s)) ==> event(e(s))", "insert rows(s); event e(s)", "attack"),
        ("mess(d, s)", "out(d, s)", "holds"),
        ("mess(d, s)", "out(d, s) | in(d, =t)", "attack"),
        ("mess(d, s)", "out(c, d); out(d, s)", "attack"),
        ("mess(d, s)", "out(d, s) | in(d, x: bitstring) | phase 1; 0", "holds"),
        ("attacker(new n[x = s])", "in(c, x: bitstring); new n: bitstring; out(c, n)", "holds"),
        ("attacker(new n[x = s])", "out(c, s); in(c, x: bitstring); new n: bitstring; out(c, n)", "attack"),
        ("secret n public_vars k", "new n: bitstring; let k = (n, s) in 0", "attack"),
        ("event(e(s))", "out(c, event e(s); t)", "attack"),
        ("attacker(s)", "out(c, choice[t, s])", "attack"),
        ("attacker(s)", "(sync 1; out(c, s)) | in(c, =t); sync 1", "holds"),
    ],
)
def test_a_lowered_fact_keeps_its_meaning(query, process, verdict):
    model = twintrace.parse(f"{HEADER}free d: channel [private]. query {query}. process {process}", "m.pv")
    assert twintrace.verify(model, queries="all", jobs=1)[-1].verdict == verdict


@pytest.mark.parametrize(("test", "verdict"), [("n >= 0 then 0 else", "holds"), ("n > 1 then", "attack")])
def test_a_typed_attacker_puts_only_numbers_in_a_tuple(test, verdict):
    process = f"in(c, (x: bitstring, n: nat)); let m = n - 1 in (if {test} out(c, s)) else if n <> 0 then out(c, s)"
    model = twintrace.parse(f"{HEADER}set ignoreTypes = false. query attacker(s). process {process}", "m.pv")
    assert twintrace.verify(model, jobs=1, timeout=10)[0].verdict == verdict
