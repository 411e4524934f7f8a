"""Who does each step of an attack."""

import pytest

from tests.support.notation import problem_of, trace_of
from tests.support.replaying import confirm
from twintrace.model.traces import Chosen

HEAD = """free c, d, a, b. free s, t [private].
let Say(v) = out(c, v).
let Tag(v) = in(d, x); Say(v).
let Fork = in(d, x); (out(c, a) | out(c, b)).
"""


def attack_on(left, right, trace, semantics="private"):
    problem = problem_of(f"set semantics = {semantics}. {HEAD}query trace_incl({left}, {right}).")
    return confirm(problem, trace_of(problem, trace))


@pytest.mark.parametrize(
    ("left", "right", "trace", "threads"),
    [
        ("Say(a)", "0", "out c", ["Say"]),
        ("out(c,a)", "0", "out c", ["thread"]),
        ("Say(a) | Say(b)", "Say(a)", "out c", ["Say 2"]),
        ("Tag(a) | Tag(b)", "Tag(a)", "in d a; out c", ["Tag 2", "Tag 2"]),
        ("out(d,a); Say(a)", "out(d,a)", "out d; out c", ["thread", "Say"]),
        ("Fork | Fork", "Tag(a)", "in d a; out c", ["Fork 1", "Fork 1.2"]),
    ],
)
def test_a_label_tells_the_copies_of_a_role_apart(left, right, trace, threads):
    assert [event.thread for event in attack_on(left, right, trace).events] == threads


def test_only_the_communications_that_lead_to_an_action_are_kept():
    attack = attack_on("out(t,b) | in(t,y) | (out(d,a); new n; out(s,n)) | in(s,x); Say(x)", "out(d,a)", "out d; out c")
    (handover,) = attack.silent
    assert (handover.after, str(handover.channel), handover.message) == (1, "s", attack.events[1].message)
    assert (handover.sender.thread, handover.receiver.thread) == ("thread 3", "thread 4")


def test_a_choice_is_kept_with_its_branch():
    attack = attack_on("out(d,a); (Say(a) + Say(b))", "out(d,a); Say(a)", "out d; out c")
    (choice,) = attack.silent
    assert choice == Chosen(1, attack.events[1].thread, choice.origin, 2)


def test_an_overheard_message_has_a_receiver():
    (event,) = attack_on("Say(a) | in(c,x)", "Say(a)", "eavesdrop c", "eavesdrop").events
    assert (event.thread, event.receiver.thread) == ("Say", "thread")


def test_different_names_are_written_differently():
    attack = attack_on("!^2 (new n; new m; Say(n))", "new n; !^2 Say(n)", "out c; out c")
    assert [str(event.message) for event in attack.events] == ["n[1]", "n[2]"]
