"""From a trace of a paired query, or an attack on a bounded instance, to an attack on the query."""

from dataclasses import replace

import pytest

from tests.support.notation import problem_of, text_of, trace_of
from tests.support.questions import question_of
from tests.support.replaying import confirm
from twintrace.analysis.copies import with_copies
from twintrace.attacks.candidates import attack_from_instance, attack_from_paired
from twintrace.attacks.shorten import confirm_shortened
from twintrace.kernel.goals import Goal
from twintrace.model.paired_traces import PairedStep
from twintrace.model.processes import Input, Output, Replicate, children
from twintrace.model.queries import Problem
from twintrace.model.terms import handle, invented
from twintrace.portfolio.scheduler import Status
from twintrace.procedures.pairing.pairings import pairings, pairings_with_lookups
from twintrace.procedures.question import ALONE
from twintrace.procedures.saturation.procedure import Saturation

HEAD = """free c, a, b, ok, bad_mac, bad_nonce. free s [private]. fun mac/2. fun senc/2. reduc sdec(senc(x,y),y) -> x.
table keys/1.
let Passport(k, error) = new nt; out(c,nt); in(c,x);
  let y = sdec(x,k) in (let (nr,=nt) = y in out(c,senc((nt,nr),k)) else out(c,error)) else out(c,bad_mac).
let Reader(k) = in(c,nt); new nr; out(c,senc((nr,nt),k)).
let Scanner = get keys(k) in Reader(k).
"""


def posed(left, right, kind="trace_equiv"):
    return problem_of(f"{HEAD} query {kind}({left}, {right}).")


def path_to(process, is_wanted):
    """The nodes from `process` down to the first one that `is_wanted`."""
    if is_wanted(process):
        return [process]
    return next(([process, *path] for child in children(process) if (path := path_to(child, is_wanted))), None)


def session(paired, is_last, names, *recipes):
    """The steps that start the copies called `names`, and lead a thread of theirs to the node that `is_last`."""
    steps, copies, recipes = [], (), list(recipes)
    for node in path_to(paired.query.left, is_last):
        if isinstance(node, Replicate):
            copies += (names[len(copies)],)
            steps.append(PairedStep("copy", node.channel, copies))
        elif isinstance(node, Input):
            steps.append(PairedStep("in", node.channel, copies, recipes.pop(0)))
        elif isinstance(node, Output):
            steps.append(PairedStep("out", node.channel, copies))
    return steps


def sends(text):
    return lambda node: isinstance(node, Output) and str(node.message).startswith(text)


def first_pairing(problem):
    return next(pairings(Goal(problem))).goal.problem


def passports(error):
    both = f"(Passport(k,{error}) | Reader(k))"
    return posed(f"!new k; !{both}", f"!new k; {both}")


def replayed_message(paired, error):
    """A reader's message goes to another session of its passport."""
    reading = session(paired, sends("senc((nr"), "ij", invented(1))
    return (*reading, *session(paired, sends(error), "ik", handle(1)))


def test_the_telling_session_is_repeated():
    problem = passports("bad_nonce")
    paired = first_pairing(problem)
    attack = attack_from_paired(problem, paired, replayed_message(paired, "bad_nonce"), None)
    assert [str(event.message) for event in attack.events].count("bad_nonce") == 2
    assert attack.side == "left"
    assert len(attack.trace) == 8


def test_a_sound_protocol_has_no_attack():
    problem = passports("bad_mac")
    paired = first_pairing(problem)
    assert attack_from_paired(problem, paired, replayed_message(paired, "bad_mac"), None) is None


def test_a_reader_takes_its_key_from_a_table():
    problem = posed(*[f"!Scanner | !new k; insert keys(k); {bang}Passport(k,bad_nonce)" for bang in ("!", "")])
    paired = first_pairing(problem)
    passport = session(paired, sends("bad_nonce"), "ijk", handle(3))
    inserted = 1 + next(index for index, step in enumerate(passport) if step.kind == "out")
    reading = session(paired, sends("senc((nr"), "lmn", handle(1), invented(1))
    attack = attack_from_paired(problem, paired, (*passport[:inserted], *reading, *passport[inserted:]), None)
    assert [str(event.message) for event in attack.events].count("bad_nonce") == 2


def test_a_sealed_message_becomes_an_internal_communication():
    problem = posed(*[f"!out(s,{name}) | !(in(s,x); out(c,x))" for name in "ab"])
    paired = first_pairing(problem)
    trace = (*session(paired, sends("seal~"), "i"), *session(paired, sends("x"), "j", handle(1)))
    attack = attack_from_paired(problem, paired, trace, None)
    assert text_of(attack.trace) == "out c"


def test_a_sealed_message_becomes_an_action_on_a_channel_that_has_leaked():
    problem = posed(*[f"!(new d; out(c,d); in(d,x); if x = a then out(d,{name}))" for name in "ab"])
    paired = first_pairing(problem)
    symbols = {symbol.name: symbol for symbol in paired.theory.symbols}
    sealed = symbols["seal~"](symbols["a"](), handle(1), handle(1))
    attack = attack_from_paired(problem, paired, tuple(session(paired, sends("seal~"), "i", sealed)), None)
    assert text_of(attack.trace) == "out c; in ~w1 a; out ~w1"


def test_the_side_that_offers_the_last_action_attacks():
    problem = posed(
        "!(in(c,x); phase 1; if x = a then out(c,ok))", "!(in(c,x); phase 1; if x = a then 0 else out(c,ok))"
    )
    paired = first_pairing(problem)
    attack = attack_from_paired(problem, paired, tuple(session(paired, sends("ok"), "i", invented(1))), None)
    assert (attack.side, text_of(attack.trace)) == ("right", "in c #1; phase 1; out c")


def test_the_sessions_that_feed_the_telling_one_are_repeated_too():
    """A token is accepted once, so only a second token shows that two answers come from one key."""
    issuer = "(new n; out(c,senc(n,k)))"
    checker = "(in(c,x); let n = sdec(x,k) in get keys(=n) in 0 else insert keys(n); out(c,mac(a,k)))"
    problem = posed(f"!new k; (!{issuer} | !{checker})", f"!new k; ({issuer} | !{checker})")
    right = posed("0", "new n; out(c,n); in(c,x)").query.right
    instance = replace(problem, query=replace(with_copies(problem.query, 1), kind="trace_incl", right=right))
    once = confirm(instance, trace_of(problem, "out c; in c ~w1; out c"))
    attack = attack_from_instance(problem, instance, once, False, None)
    assert {str(action.recipe) for action in attack.trace if action.recipe} == {"~w1", "~w3"}


def test_a_trace_that_neither_side_can_follow_gives_nothing():
    problem = passports("bad_nonce")
    paired = first_pairing(problem)
    steps = session(paired, sends("bad_nonce"), "ij", handle(7))
    assert attack_from_paired(problem, paired, tuple(steps), None) is None
    assert attack_from_paired(problem, paired, tuple(steps[2:]), None) is None


def test_an_attack_on_an_instance_is_repeated():
    problem = posed("!new k; !(in(c,x); out(c,mac(x,k)))", "!new k; (in(c,x); out(c,mac(x,k)))")
    instance = Problem(problem.theory, with_copies(problem.query, 2), "private")
    counting = confirm(instance, trace_of(problem, "in c a; out c; in c b; out c; in c ok"))
    assert confirm_shortened(problem, counting) is None
    attack = attack_from_instance(problem, instance, counting, False, None)
    assert [action.kind for action in attack.trace] == ["in", "out", "in", "out"]
    assert attack.trace[0] == attack.trace[2]


def attack_by_lookups(problem):
    """The attack that saturation finds by itself, when each side looks up rows on its own."""
    question = question_of(problem)
    saturation = Saturation(question, ALONE, next(pairings_with_lookups(question.goal)).goal, attacking=True)
    while (outcome := saturation.turn(60)) is Status.PAUSED:
        pass
    return outcome.judgement.attack


@pytest.mark.parametrize(
    "system",
    [
        "!Scanner | !new k; insert keys(k); {}Passport(k,bad_nonce)",
        "!(in(c,(n,m)); get keys(k) suchthat m = mac(n,k) in out(c,mac(a,k)))"
        " | !new k; insert keys(k); {}(new n; out(c,(n,mac(n,k))))",
    ],
    ids=["any row", "the row that fits"],
)
def test_a_derivation_with_lookups_gives_an_attack(system):
    problem = posed(system.format("!"), system.format(""))
    assert attack_by_lookups(problem).side == "left"


def test_a_copy_is_started_only_to_insert_a_row():
    problem = posed(*[f"!(get keys(k) in new n; out(c,mac({nonce},k))) | !new k; insert keys(k)" for nonce in "an"])
    assert len(attack_by_lookups(problem).trace) == 2
