"""Candidates that the other side can match as they are, and that a sequel or another order makes attacks of."""

from dataclasses import replace
from functools import partial

import twintrace
from tests.support.replaying import confirm
from twintrace.analysis.copies import most_copies, trimmed
from twintrace.attacks.shorten import confirm_shortened
from twintrace.concrete.replay.extensions import forwarded
from twintrace.concrete.semantics.machine import Machine
from twintrace.model.hints import Hint
from twintrace.model.traces import Action
from twintrace.procedures.instances import fewer_sessions
from twintrace.syntax.reader import parse_recipe

# A card refuses all but the answer to its own challenge from a reader with its key. With several cards waiting, some
# other card can always be the one that refuses.
CARDS = """free c, no, yes. fun h/2.
let Card(k) = in(c, =c); new n; out(c, n); in(c, x); if x = h(n,k) then out(c, yes) else out(c, no).
let Reader(k) = in(c, n); if n <> c then out(c, h(n,k)).
let Same = new k; !^2 (Card(k) | Reader(k)).
let Apart = !^2 (new k; (Card(k) | Reader(k))).
query trace_incl(Apart, Same).
"""


def test_instances_have_two_and_then_three_copies_of_each_role():
    model = twintrace.parse("free c. query trace_equiv(!^5 (in(c,x); !^4 out(c,x)), !^3 in(c,x)).")
    instances = [one.goal.problem.query for one in fewer_sessions(model.problem(model.queries[0], "private"))]
    assert [most_copies(query.left, query.right) for query in instances] == [2, 3]


def test_an_attack_that_needs_the_other_side_to_lack_copies_is_not_confirmed():
    model = twintrace.parse("free c. query trace_equiv(!^2 out(c,c) | !^2 (new n; out(c,c)), !^4 out(c,c)).")
    query = model.queries[0]
    small = replace(query, left=trimmed(query.left, 2), right=trimmed(query.right, 2))
    [result] = twintrace.verify(replace(model, queries=(small,)), engine="reference")
    assert result.attack and confirm_shortened(model.problem(query, "private"), result.attack) is None


def test_another_order_makes_an_attack_on_traces():
    model = twintrace.parse(CARDS)
    recipe = partial(parse_recipe, theory=model.theory)
    c = recipe("c")
    inputs = ["c", None, "c", None, "~w1", None, "~w2", None, "~w3", None, "~w4", None]
    trace = tuple(Action("in", c, recipe(text)) if text else Action("out", c) for text in inputs)
    places = [(1,), (1,), (3,), (3,), (4,), (4,), (2,), (2,), (1,), (1,), (3,), (3,)]
    problem = model.problem(model.queries[0], "private")
    attack = confirm(problem, trace, hint=Hint("left", tuple((place,) for place in places)))
    assert attack and attack.trace != trace[: len(attack.trace)]
    assert confirm(problem, attack.trace)


def test_forwarding_gives_a_thread_the_message_that_it_takes_differently():
    model = twintrace.parse(
        "free c, a, b. free k [private].\n"
        "let P = out(c,k); out(c,a); ((in(c,x); if x = k then out(c,a) else out(c,b)) | in(c,y); out(c,y)).\n"
        "query trace_equiv(P, P)."
    )
    machine, output = (
        Machine(model.problem(model.queries[0], "private")),
        Action("out", parse_recipe("c", model.theory)),
    )
    [run] = machine.step(machine.step(machine.start("left"), output), output)
    steps = list(forwarded(machine, run, (output, output)))
    assert [str(action.recipe) for _, action in steps] == ["~w1", "None"]
    assert str(steps[-1][0].frame.messages[-1]) == "a"
