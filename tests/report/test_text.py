from dataclasses import replace

import pytest

from tests.support.attacks import BADGE, BADGE_ATTACK, answer, doubling, plain, told
from twintrace import CrossCheck, InputError
from twintrace.report.errors import error_lines
from twintrace.report.lines import printable
from twintrace.report.text import answer_lines

PRELUDE = """free c, a, b. free k, s [private]. fun h/2. fun senc/2. fun sign/2.
reduc sdec(senc(m, x), x) -> m.
"""


def test_an_attack_in_full():
    assert told(BADGE, BADGE_ATTACK).splitlines()[4:] == [
        "  left:  new k; (Badge(k) | Door(k))",
        "  right: new k; Badge(k) | new k; Door(k)",
        "",
        "  Secrets that the sides share out differently:",
        "    left:  Badge and Door hold k[1]",
        "    right: Badge holds k[1]; Door holds k[2]",
        "",
        "  1. Badge (line 10) sends ~w1 on c",
        "       senc(n,k[1])",
        "  2. Door (line 5) receives ~w1 on c",
        "  3. Door (line 7 / 9) sends ~w2 on c",
        "       left:  senc((n,n),k[1])",
        "              line 6 passed: let n = sdec(x, k)",
        "       right: denied",
        "              line 6 failed: let n = sdec(x, k)",
        "                no rule applies to sdec(senc(n,k[1]),k[2])",
        "",
        "  After step 3, the attacker compares ~w2 with denied: they are equal on the right, but not on the left.",
    ]


@pytest.mark.parametrize(
    ("processes", "actions", "expected"),
    [
        ("out(c,a), 0", ["out c"], "At step 1, the attacker sees that the left sends a message on c, and the right"),
        ("0, in(c,x)", ["in c a"], "the right accepts a message on c, and the left does not."),
        ("0, in(c,x)", ["in c a"], "left:  does not do this step\n       right: in(c,x)\n"),
        ("out(c,(k,s)), out(c,k)", ["out c"], "looks at ~w1: it is a tuple of 2 on the left, but not on the right."),
        ("out(c,senc(s,a)), out(c,senc(s,k))", ["out c"], "computes sdec(~w1,a): this succeeds on the left"),
        ("out(c,senc(s,a)), out(c,senc(s,k))", ["out c"], "left:  sdec(senc(s,a),a)\n    right: sdec(senc(s,k),a)"),
        ("!^2 (new n; out(c,n)), new n; !^2 out(c,n)", ["out c"] * 2, "left:  n[2]\n       right: n[1]\n"),
        ("new a; out(c,a), out(c,a)", ["out c"], "left:  a[1]\n       right: a\n"),
        ("in(c,x); out(c,a), in(c,x)", ["in c proj_{1,2}((a,b))", "out c"], "receives proj_{1,2}((a,b)) on c"),
        ("out(c,(k,(k,(s,a)))), out(c,(k,(k,(s,b))))", ["out c"], "compares ~w1.2.2.2 with"),
        ("out(c,(k,h(k,a))), out(c,(k,h(k,b)))", ["out c"], "left:  both are h(k,a)\n"),
        ("out(c,(k,h(k,a))), out(c,(k,h(k,b)))", ["out c"], " against h(k,"),
        ("in(c,x); if x = (* then *) a then out(c,a), in(c,x)", ["in c a", "out c"], "line 3 passed: if x = a\n"),
    ],
)
def test_what_the_account_says(processes, actions, expected):
    assert expected in told(f"{PRELUDE}query trace_equiv({processes}).", actions)


def test_every_run_of_the_other_side_is_ruled_out():
    query = "query trace_incl(!^3 out(c,a), out(c,a); out(c,a) + out(c,a) + out(c,b))."
    text = told(PRELUDE + query, ["out c"] * 3)
    assert "At step 3, the attacker sees that the left sends a message on c, and the right does not." in text
    assert "unseen, right: thread takes branch 1 of the choice at line 3" in text
    assert "- If thread takes branch 2 at line 3, then at step 2, the attacker sees that" in text
    assert "- If thread takes branch 3 at line 3, then after step 1, the attacker compares ~w1 with" in text


def test_the_run_shown_keeps_to_the_same_role():
    roles = """let Noise = out(c, k).
               let Say(v) = out(c, v).
               query trace_incl(Say(a), Noise | Say(b) | Noise)."""
    assert "1. Say (line 4) sends" in told(PRELUDE + roles, ["out c"])


def test_large_terms_take_the_names_that_the_model_gives_them():
    role = """let P(v) = let ticket = sign(senc((k, s, k, s), h(k, s)), h(v, v)) in
                         out(c, (ticket, ticket)); out(c, v).
              query trace_equiv(P(a), P(b))."""
    text = told(PRELUDE + role, ["out c"] * 2)
    assert "(ticket,ticket)\n       inside, the left has a where the right has b\n" in text
    assert "ticket = left:  sign(senc((k,s,k,s),h(k,s)),h(a,a))\n" in text
    assert "let P(v) = let ticket" in text


def test_the_test_that_is_blamed_is_the_one_that_ran():
    roles = "let Say = out(c,a).\nquery trace_equiv(in(c,x); if x = a then Say else Say, in(c,x))."
    text = told(PRELUDE + roles, ["in c b", "out c"])
    assert "line 4 failed: if x = a\n                b against a\n" in text
    assert "passed" not in text


@pytest.mark.parametrize("length", [100, 900])
def test_text_is_linear_in_a_term_that_is_exponential_as_a_tree(length):
    query = f"query trace_equiv({doubling('k', length)} out(c, x{length}), 0)."
    assert len(told(PRELUDE + query, ["out c"])) < 1000 + 50 * length


def test_the_deepest_term_is_told():
    assert "where" in told(f"{PRELUDE}query trace_equiv(out(c, {'h(a,' * 1990}k{')' * 1990}), 0).", ["out c"])


def test_a_disagreement_shows_both_answers_and_the_attack():
    found = answer(BADGE, BADGE_ATTACK)
    check = CrossCheck("disagrees", "attack", found.result.attack)
    wrong = replace(found.result, cross_check=check, engine="reference", refuted=True)
    text = plain(answer_lines(replace(found, result=wrong)))
    assert "Prolog says holds, the reference says attack" in text
    assert "3. Door (line 7 / 9) sends ~w2" in text
    assert "holds:" not in text


def test_a_result_shows_all_that_qualifies_it():
    check = CrossCheck("skipped", "unknown", detail="out of time")
    text = told(BADGE, BADGE_ATTACK, procedure="a search", notes=("N",), warnings=("W",), cross_check=check)
    for part in ["a search", "note: N", "warning: W", "was not cross-checked (out of time)"]:
        assert part in text


@pytest.mark.parametrize("before", ["", "\t\t", "/* \x1b[2J */ ", "/* caf\xe9 */ ", "x" * 100_000])
def test_the_caret_stands_under_the_fault(before):
    error = InputError("bad", "m.dps", 12, len(before) + 1, "mend it", before + "@" + " and so on" * 100)
    head, line, caret, hint = map(printable, plain(error_lines(error)).splitlines())
    assert head == f"m.dps:12:{len(before) + 1}: error: bad"
    assert line.index("@") == caret.index("^")
    assert len(line) < 200
    assert hint == "  hint: mend it"


def test_the_caret_counts_a_wide_character_twice():
    _, line, caret = plain(error_lines(InputError("bad", "m.dps", 1, 3, excerpt="\u9375 @"))).splitlines()
    assert caret.index("^") == line.index("@") + 1


def test_only_what_a_terminal_would_act_on_is_escaped():
    assert printable("\xe9\x1b\n\x9b\u202e\udcff") == "\xe9\\x1b\\n\\x9b\\u202e\\xff"
