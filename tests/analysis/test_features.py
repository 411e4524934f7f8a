"""Which features a query uses, and that nothing new can go unnoticed."""

from dataclasses import fields

import pytest

import twintrace
from twintrace.analysis.features import Feature, features_of
from twintrace.model.queries import Problem, Query
from twintrace.model.theory import Rule, Theory

F = Feature
SHARED = "out(c,a) | out(c,a)"
CASES = [
    ("", "in(c,x); if x = a then out(c,x)", set()),
    ("fun e/2. reduc d(e(x,y),y) -> x.", "new k; out(c,e(a,k))", set()),
    ("", SHARED, {F.NONDETERMINACY}),
    ("", "new d; out(d,a)", {F.NONDETERMINACY}),
    ("", "new d; out(c,d); in(d,x)", {F.NONDETERMINACY, F.CHANNEL_PASSING}),
    ("", "in(c,d); out(d,a)", {F.NONDETERMINACY, F.CHANNEL_PASSING}),
    ("", "out(c,a) + out(c,c)", {F.NONDETERMINACY, F.CHOICE}),
    ("table t/1.", "insert t(a)", {F.NONDETERMINACY, F.TABLES}),
    ("table t/1.", "get t(x) in out(c,x)", {F.NONDETERMINACY, F.TABLES}),
    ("", "phase 1; out(c,a)", {F.PHASES}),
    ("", "!out(c,a)", {F.NONDETERMINACY, F.REPLICATION}),
    ("fun inv/1. equation inv(inv(x)) = x.", "0", {F.EQUATIONS}),
    ("const g. fun exp/2. equation exp(exp(g,x),y) = exp(exp(g,y),x).", "0", {F.COMMUTATIONS}),
    ("fun f/1. fun h/1. reduc g(f(x)) -> h(x).", "0", {F.BUILDING_RULES}),
    ("reduc same(x,x) -> a otherwise same(x,y) -> c.", "0", {F.ORDERED_RULES}),
]


def features(text, semantics="private"):
    model = twintrace.parse(f"free c, a. {text}")
    return features_of(model.problem(model.queries[0], semantics))


@pytest.mark.parametrize(("declarations", "process", "expected"), CASES)
@pytest.mark.parametrize("sides", ["{}, 0", "0, {}"])
def test_a_feature_of_either_side_counts(declarations, process, expected, sides):
    assert features(f"{declarations} query trace_equiv({sides.format(process)}).") == expected


@pytest.mark.parametrize(
    ("kind", "semantics", "expected"),
    [
        ("trace_incl", "private", {F.TRACE_INCLUSION}),
        ("session_equiv", "private", {F.BY_SESSION}),
        ("session_incl", "private", {F.BY_SESSION}),
        ("trace_equiv", "classic", {F.CLASSIC}),
        ("trace_equiv", "eavesdrop", {F.EAVESDROP}),
    ],
)
def test_the_kind_and_the_semantics_count(kind, semantics, expected):
    assert features(f"query {kind}(0, 0).", semantics) == expected


def test_every_field_that_gives_a_query_its_meaning_is_accounted_for():
    """mypy cannot ask for a new field as it does for a new case. Give such a field a feature, and then list it here."""
    assert {kind: [field.name for field in fields(kind)] for kind in (Problem, Theory, Rule, Query)} == {
        Problem: ["theory", "query", "semantics"],
        Theory: ["symbols", "rules", "commutations", "xor"],
        Rule: ["left", "right", "tier"],
        Query: [
            "number",
            "kind",
            "left",
            "right",
            "origin",
            "labels",
            "title",
            "biprocess",
            "precise",
            "swaps",
            "claim",
            "companions",
        ],
    }
