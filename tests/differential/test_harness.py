"""The generator, the shrinker and the long run: a harness that saw nothing would pass every engine."""

import re
from collections import Counter

import pytest
from click.testing import CliRunner

from tests.differential import comparison
from tests.differential.__main__ import main
from tests.differential.comparison import Answer, ask, compare, fault
from tests.differential.features import FEATURES, features
from tests.support.generated.cases import Rule
from tests.support.generated.generator import generate
from tests.support.generated.theories import agree
from tests.support.generated.trees import read
from tests.support.generated.variants import renamed, reordered, swapped
from twintrace.syntax.reader import parse


def test_models_are_valid_and_cover_the_language():
    texts = [generate("mixed", seed).text() for seed in range(250)]
    for text in texts:
        parse(text)
    for form in (
        r"!\^2",
        r"\+ ",
        "trace_incl",
        "= classic",
        "= eavesdrop",
        "equation",
        "else",
        r"reduc .*;",
        r"\(=",
        "inv",
        r"else \(+0\)\s+\+ \(0\)",
        r"(?s)equation (\w+)\(.*let v\d+ = \1\(n\d",
        r"in\(\w+,(v\d+)\); out\([^;]*\b\1\b[^;]*\); if \1 = pk",
    ):
        assert any(re.search(form, text) for text in texts), form


@pytest.mark.parametrize(
    ("profile", "forms"),
    [
        (
            "phases",
            [
                r"phase 1;.*phase 3",
                r"in\(\w+,(v\d+)\); phase \d; if \1 ",
                r"\+ \(phase",
                "session_",
                r"phase \d; in\(k",
            ],
        ),
        ("tables", ["suchthat .* <> ", r"suchthat \S+ = ", r"get \w+\(=", r"get .* else", r"insert \w+\(v", "phase"]),
        ("copies", [r"\(! .*\(! ", r"\(! .*get ", r"\(! .*phase ", r"\(! .*out\(k", r"\(! \(+! "]),
    ],
)
def test_models_with_a_feature_are_valid_and_cover_it(profile, forms):
    texts = [generate(profile, seed).text() for seed in range(70)]
    assert {parse(text).queries[0].is_unbounded for text in texts} == {profile == "copies"}
    for form in forms:
        assert any(re.search(form, text) for text in texts), form


def test_a_seed_fixes_the_model():
    assert generate("general", 7) == generate("general", 7)
    assert generate("general", 7).pair != generate("general", 8).pair


@pytest.mark.parametrize("change", [renamed, reordered, swapped])
def test_variants_differ_from_their_models(change):
    cases = [generate("determinate", seed) for seed in range(20)]
    assert sum(change(case).text() != case.text() for case in cases) > 10


def test_attacks_have_every_feature():
    found = Counter()
    for seed in range(60):
        text = generate("general", seed).text()
        if attack := ask("reference", text, 0.3).attack:
            found.update(features(parse(text), attack))
    assert set(found) == set(FEATURES)


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("d(f(x)) -> x", "d(g(x,y)) -> y", True),
        ("d(g(x,y),y) -> x", "d(g(x,y),x) -> x", True),
        ("d(g(x,y)) -> x", "d(g(x,y)) -> y", False),
        ("d(x,x) -> a", "d(x,f(x)) -> b", True),
        ("d(x,a) -> x", "d(b,x) -> x", False),
    ],
)
def test_rules_agree(one, other, expected):
    assert agree(*(Rule("reduc", *map(read, rule.split("->"))) for rule in (one, other))) == expected


@pytest.mark.parametrize(
    ("outcomes", "expected"),
    [
        ({"reference": "attack", "search": "attack", "saturation": "inconclusive", "plain": "refused"}, {}),
        ({"reference": "attack", "search": "attack", "auto": "holds"}, {"reference": "attack", "auto": "holds"}),
        ({"reference": "timeout", "search": "holds", "plain": "attack"}, {"search": "holds", "plain": "attack"}),
        ({"reference": "holds", "search": "error"}, {"search": "error"}),
        ({"reference": "holds", "search": "memory"}, {"search": "memory"}),
    ],
)
def test_faults(outcomes, expected):
    assert fault({engine: Answer(outcome) for engine, outcome in outcomes.items()}) == expected


@pytest.mark.parametrize(("needs", "expected"), [(5, {}), (500, {"reference": "holds", "search": "stuck"})])
def test_a_search_that_never_ends_is_a_fault(monkeypatch, needs, expected):
    def slow(engine, text, timeout):
        return Answer("timeout" if engine == "search" and timeout < needs else "holds")

    monkeypatch.setattr(comparison, "ask", slow)
    assert fault(compare("", ["reference", "search"], 1)) == expected


def test_the_long_run_shrinks_and_saves_a_wrong_verdict(tmp_path, monkeypatch):
    def blind_to_else(engine, text, timeout):
        return Answer("holds") if engine == "search" and "else" in text else ask("reference", text, timeout)

    monkeypatch.setattr(comparison, "ask", blind_to_else)
    arguments = ["--profile", "simple", "--engines", "reference,search", "--faults", "1", "--out", str(tmp_path)]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 1
    (file,) = tmp_path.iterdir()
    text = file.read_text()
    assert text.startswith("// reference: attack\n// search: holds\n")
    assert "else" in text and ask("reference", text, 10).outcome == "attack"
    assert len(text) < 0.7 * len(generate("simple", int(file.stem.partition("-")[2])).text())


def test_the_long_run_tallies(tmp_path):
    result = CliRunner().invoke(
        main, ["--count", "5", "--timeout", "60", "--engines", "reference", "--out", str(tmp_path)]
    )
    assert result.exit_code == 0
    assert "reference: decided 5 of 5" in result.output
    assert not list(tmp_path.iterdir())
