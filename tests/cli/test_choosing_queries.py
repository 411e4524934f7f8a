"""`--query`, and what each command does with secrecy and correspondences."""

import json
from pathlib import Path

import pytest

import twintrace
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
        (lambda model: twintrace.verify(model, rules="plain", jobs=1), "--rules does not apply to a secrecy query"),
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
