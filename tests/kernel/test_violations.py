"""The kernel's judgement of a run against a claim, on witnesses that are written by hand."""

from contextlib import nullcontext

import pytest

import twintrace
from twintrace.kernel.attacks import InvalidWitness, OutOfReach
from twintrace.kernel.attacks.claims import History
from twintrace.kernel.attacks.violations import check_violation
from twintrace.model.properties import EVENTS
from twintrace.model.terms import handle
from twintrace.model.traces import Action, phase_action
from twintrace.model.witnesses import PremiseWitness, Step, Witness

PRELUDE = """free c: channel. free a, b: bitstring. free s, k: bitstring [private]. const g: bitstring.
fun exp(bitstring, bitstring): bitstring. equation forall x, y: bitstring; exp(exp(g, x), y) = exp(exp(g, y), x).
fun enc(bitstring, bitstring): bitstring. fun dec(bitstring, bitstring): bitstring.
equation forall x, y: bitstring; dec(enc(x, y), y) = x.
event A(bitstring). event B(bitstring). event E(bitstring). event N(nat).
"""
VARIABLES = "x: bitstring, y: bitstring, n: nat, i: time, j: time;"


def judged(claim, process, steps, *premises, restriction=""):
    """`steps` has a word for each step, which the first thread takes, or the one whose position follows a colon."""
    restriction = restriction and f"restriction {VARIABLES} {restriction}."
    model = twintrace.parse(f"{PRELUDE}{restriction} query {VARIABLES} {claim}. process {process}", "model.pv")
    channel = next((symbol() for symbol in model.theory.symbols if symbol.name == "c"), None)
    words = [word.partition(":")[::2] for word in steps.split()]
    actions = {"out": Action("out", channel), "phase": phase_action(1)}
    trace = tuple(actions[kind] for kind, _ in words if kind in actions)
    taken = tuple(Step(kind, () if kind == "phase" else (int(position or 0),)) for kind, position in words)
    facts = [tuple(fact if isinstance(fact, tuple) else (2 * fact, None) for fact in each) for each in premises]
    witness = Witness("left", trace, taken, premises=tuple(PremiseWitness(0, each) for each in facts))
    try:
        check_violation(model.problem(model.query(1), "private"), witness)
    except (InvalidWitness, OutOfReach) as error:
        return "refused" if isinstance(error, InvalidWitness) else "unsure"
    return "attack"


def in_a_row(claim, events, restriction=""):
    """Judge the run of these `events`, with each E or N as an instance of the premise."""
    events = events.split()
    premises = [[number] for number, event in enumerate(events, 1) if event[0] in "EN"]
    process = "; ".join(f"event {event}" for event in events)
    return judged(claim, process, "event " * len(events), *premises, restriction=restriction)


@pytest.mark.parametrize(
    ("conclusion", "violating", "satisfying"),
    [
        ("event(A(x))", "E(a) A(a)", "A(a) E(a)"),
        ("event(A(x))", "A(b) E(a)", "A(dec(enc(a,k),k)) E(a)"),
        ("event(A(x)) || event(B(x))", "A(b) B(b) E(a)", "B(a) E(a)"),
        ("event(A(y)) && event(B(y))", "A(a) B(b) E(a)", "A(a) A(b) B(b) E(a)"),
        ("event(A(y)) && y <> x", "A(a) E(a)", "A(a) A(b) E(a)"),
        ("x = (y, y)", "E((a,b))", "E((b,b))"),
        ("event(A(exp(exp(g, x), y)))", "A(exp(exp(g,s),k)) E(a)", "A(exp(exp(g,s),k)) E(s) E(k)"),
        ("event(A(dec(x, k)))", "A(b) E(enc(a,k))", "A(a) E(enc(a,k))"),
        ("inj-event(A(x))", "A(a) A(a) E(a) E(a) E(a)", "A(a) E(a) A(a) E(a)"),
        ("inj-event(A(x))", "A(a) E(a) E(a) A(a)", "A(a) A(a) E(a) E(a)"),
        ("inj-event(A(x)) && inj-event(B(x))", "A(a) B(a) E(a) B(a) E(a)", "A(a) B(a) E(a) A(a) B(a) E(a)"),
        ("inj-event(A(x)) || inj-event(B(x))", "A(a) B(a) E(a) E(a) E(a)", "A(a) B(a) E(a) E(a)"),
        ("inj-event(A(x)) || event(B(x))", "A(a) E(a) E(a)", "B(a) E(a) E(a)"),
        ("(event(B(x)) ==> event(A(x)))", "B(a) A(a) E(a)", "B(a) A(a) B(a) E(a)"),
        ("event(A(x))@i && event(B(x))@j && i < j", "B(a) A(a) E(a)", "A(a) B(a) E(a)"),
    ],
)
def test_conclusions(conclusion, violating, satisfying):
    claim = f"event(E(x)) ==> {conclusion}"
    assert (in_a_row(claim, violating), in_a_row(claim, satisfying)) == ("attack", "refused")


def test_numbers():
    assert [in_a_row("event(N(n)) ==> n > 2", f"N({n})") for n in (2, 3)] == ["attack", "refused"]


def test_an_event_is_its_own_witness_but_not_strictly_earlier():
    assert in_a_row("event(E(x)) ==> event(E(x))", "E(a)") == "refused"
    assert in_a_row("event(E(x))@i ==> event(E(x))@j && j < i", "E(a)") == "attack"


def test_one_occurrence_given_twice_needs_one_witness():
    assert judged("event(E(x)) ==> inj-event(A(x))", "event A(a); event E(a)", "event event", [2], [2]) == "refused"


@pytest.mark.parametrize(("second", "expected"), [("event", "refused"), ("inj-event", "attack")])
def test_only_the_injective_events_of_a_premise_need_witnesses_of_their_own(second, expected):
    claim = f"inj-event(E(x)) && {second}(B(y)) ==> inj-event(A(x))"
    assert judged(claim, "event A(a); event B(a); event B(b); event E(a)", "event " * 4, [4, 2], [4, 3]) == expected


def test_an_open_variable_under_an_equation_is_out_of_reach():
    assert in_a_row("event(E(x)) ==> event(A(dec(y, k)))", "A(a) E(a)") == "unsure"


def test_the_premise_must_hold():
    assert in_a_row("event(E(b))", "E(a)") == "refused"
    assert judged("event(E(a))", "event E(a)", "event") == "refused"
    assert judged("event(E(a))", "event E(a)", "event", [2]) == "refused"
    assert judged("event(E(a))", "out(c, a); event E(a)", "event", [1]) == "refused"


def test_the_run_must_obey_the_restrictions():
    restriction = "event(B(x)) ==> event(A(x))"
    assert in_a_row("event(E(x))", "B(a) E(a)", restriction) == "refused"
    assert in_a_row("event(E(x))", "A(a) B(a) E(a)", restriction) == "attack"


@pytest.mark.parametrize(
    ("claim", "time", "recipe", "expected"),
    [
        ("attacker(s)", 6, handle(2), "attack"),
        ("attacker(s)", 6, handle(1), "refused"),
        ("attacker(s)", 5, handle(2), "refused"),
        ("attacker(s)", -1, handle(2), "refused"),
        ("attacker(s)", 6, None, "refused"),
        ("attacker(s) phase 0", 6, handle(2), "refused"),
    ],
)
def test_a_recipe_must_give_the_secret_in_time(claim, time, recipe, expected):
    assert judged(claim, "out(c, k); phase 1; out(c, s)", "out phase out", [(time, recipe)]) == expected


def test_the_attacker_must_surely_lack_what_the_conclusion_says_it_knows():
    claim = "event(E(x)) ==> attacker(x)"
    assert judged(claim, "event E(s); out(c, s)", "event out", [1]) == "attack"
    assert judged(claim, "out(c, s); event E(s)", "out event", [2]) == "unsure"


def test_each_copy_has_its_own_names():
    process, steps = "!new m: bitstring; (event A(m) | event E(m))", "copy copy:2 event"
    assert judged("event(E(x)) ==> event(A(x))", process, f"{steps} event:2", [4]) == "attack"
    assert judged("event(E(x)) ==> event(A(x))", process, f"{steps} event:0", [4]) == "refused"


def test_a_copy_cannot_start_after_its_phase():
    process = "(!event E(a)) | (phase 1; out(c, a))"
    assert judged("event(E(a))", process, "copy event", [2]) == "attack"
    assert judged("event(E(a))", process, "phase copy event", [3]) == "refused"


def test_the_attacker_cannot_hear_an_event():
    model = twintrace.parse(f"{PRELUDE} query attacker(s). process event E(s)", "model.pv")
    witness = Witness("left", (Action("out", EVENTS),), (Step("out", (0,)),))
    with pytest.raises(InvalidWitness, match="channel of events"):
        check_violation(model.problem(model.query(1), "private"), witness)


@pytest.mark.parametrize(
    ("shown", "conclusion", "is_sure"),
    [("a", "attacker(s)", True), ("d", "attacker(s)", False), ("d", "event(A(s))", True)],
)
def test_an_unheard_message_needs_a_secret_channel_if_the_conclusion_asks_what_is_known(shown, conclusion, is_sure):
    model = twintrace.parse(
        f"""set privateCommOnPublicTerms = false. {PRELUDE} free d: channel [private].
        query event(E(s)) ==> {conclusion}.
        process out(c, {shown}); (out(d, s) | in(d, x: bitstring); event E(x))""",
        "model.pv",
    )
    [channel] = [symbol() for symbol in model.theory.symbols if symbol.name == "c"]
    steps = (Step("out", (0,)), Step("communicate", (0, 1)), Step("event", (0,)))
    witness = Witness("left", (Action("out", channel),), steps, premises=(PremiseWitness(0, ((6, None),)),))
    with nullcontext() if is_sure else pytest.raises(OutOfReach, match="communicates unseen"):
        check_violation(model.problem(model.query(1), "private"), witness)


@pytest.mark.parametrize(("row", "is_taken"), [("a", False), ("b", True)])
def test_a_row_that_is_inserted_twice_has_one_number(row, is_taken):
    model = twintrace.parse(
        f"""{PRELUDE} table t(bitstring). query event(E({row})).
        process insert t(a); insert t(a); insert t(b); get t(x) in event E(x)""",
        "model.pv",
    )
    steps = (*[Step("insert", (0,))] * 3, Step("get", (0,), 1), Step("event", (0,)))
    witness = Witness("left", (), steps, premises=(PremiseWitness(0, ((10, None),)),))
    with nullcontext() if is_taken else pytest.raises(InvalidWitness, match="premise does not hold"):
        check_violation(model.problem(model.query(1), "private"), witness)


@pytest.mark.parametrize(
    ("conclusion", "known_from", "is_met"),
    [
        ("attacker(x)", 3, True),
        ("attacker(x)", 5, False),
        ("attacker(x) phase 0", 1, True),
        ("attacker(x) phase 0", 3, False),
        ("attacker(x)@j && j < i", 3, True),
        ("attacker(x)@j && j < i", 4, False),
        ("attacker(x)@j && attacker(a) phase 0 @j", 1, True),
        ("attacker(x)@j && attacker(a) phase 0 @j", 3, False),
        ("attacker(x) phase 0 @i", 1, False),
    ],
)
def test_a_conclusion_may_ask_when_the_attacker_knew_a_message(conclusion, known_from, is_met):
    """Phase 1 begins at the time 2, and the event happens at the time 4."""
    text = f"{PRELUDE} query {VARIABLES} event(E(x))@i ==> {conclusion}. process phase 1; event E(s)"
    model = twintrace.parse(text, "model.pv")
    claim, event = model.query(1).claim, model.query(1).left.then.message
    history = History(model.theory, {4: event}, [0, 0, 1, 1, 1, 1], lambda _, time: time >= known_from)
    assert history.violates(claim.conclusion, list(history.instances(claim.premises[0]))) != is_met
