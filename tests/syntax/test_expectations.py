"""Each `expect:` comment is tied to its own query."""

import pytest

import twintrace
from twintrace import InputError
from twintrace.syntax.expectations import read_expectations

Q = "query trace_equiv(0, 0)."
PV = "free c: channel. free k, l: bitstring [private].\n"
CHOICE = "out(c, choice[k, l])"
H, A = "(* expect: holds *)", "(* expect: attack *)"


def stated(text, **options):
    """The verdicts, with the position of the error for each query that has none."""
    model = twintrace.parse(text, language="proverif" if text.startswith(PV) else "dps", **options)
    return [each if isinstance(each, str) else (each.line, each.column) for each in read_expectations(model)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{Q} // expect: holds\r\n{Q}//expect:attack", ["holds", "attack"]),
        (f"{Q} /** Expect : Attack, by a replay */", ["attack"]),
        (f"{Q} {A} {Q} {H}", ["attack", "holds"]),
        (f"{Q} {Q} // expect: attack", [(1, 1), "attack"]),
        (f"{Q}\n{Q} {A}\n{Q}", [(1, 1), "attack", (3, 1)]),
        (f"query trace_equiv( {H}\n0, 0).\nquery trace_equiv(0,\n0). (* slow. *) {A}", ["holds", "attack"]),
        (f"// {Q} // expect: attack\n// Expect: nothing much.\n{Q} {H}", ["holds"]),
        (f"{Q} // we expect: holds", [(1, 1)]),
        (f"{Q} // expect: hold\n{Q} // expect: unknown\n{Q} (* expect: *)", [(1, 37), (2, 37), (3, 37)]),
        (f"{PV}process {A}\n{CHOICE}", ["attack"]),
        (f"{PV}process\n{CHOICE}\n{A}\n", ["attack"]),
        (f"{PV}equivalence 0 0. {H}", ["holds"]),
        (f"{PV}noninterf k. {H} weaksecret l. {A} process 0", ["holds", "attack"]),
        (f"{PV}weaksecret k.\nnoninterf l. {A}\nprocess 0", [(2, 1), "attack"]),
        (f"{PV}query attacker(k). {A}\nprocess {H} {CHOICE}", ["holds"]),
        (f"{PV}query attacker(k). {A}\nprocess {CHOICE}", [(3, 1)]),
        (f'{PV}set swapping = ". {A}".\nprocess {H} {CHOICE}', ["holds"]),
        (f"{PV}process (* once {A} *) {CHOICE}", [(2, 1)]),
        (f"{PV}def W(x) {{ weaksecret x. {H} {A} }}\nexpand W(k). expand W(l). process 0", ["holds", "attack"]),
    ],
)
def test_comments_are_tied_to_their_queries(text, expected):
    assert stated(text) == expected


def test_the_queries_of_a_library_take_the_comments_of_the_process(tmp_path):
    (tmp_path / "q.pvl").write_text("free s: bitstring [private]. weaksecret s.")
    assert stated(f"{PV}noninterf k. {H}\nprocess {A} 0", lib=[tmp_path / "q"]) == ["attack", "holds"]


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (f"{H}\n{Q}", (1, 1), "belongs to no query"),
        (f"{Q}\n{H}\n{Q} {A}", (2, 1), "belongs to no query"),
        (f"{Q} free c. {H}", (1, 34), "belongs to no query"),
        (f"{PV}weaksecret k.\nprocess {H} 0", (3, 9), "belongs to no query"),
        (f"{Q} {H} {A}", (1, 46), "already has"),
    ],
)
def test_a_misplaced_comment_is_refused(text, place, words):
    with pytest.raises(InputError, match=words) as refusal:
        stated(text)
    assert (refusal.value.line, refusal.value.column) == place
