"""Proofs of secrecy and correspondences: which clauses meet a conclusion, and what `by_claim` refuses."""

import ast
from dataclasses import replace

import pytest

import twintrace
from tests.support.certificates import answer_to, problem_of
from tests.support.questions import question_of
from twintrace.backend.saturation import Request, read_certificate
from twintrace.kernel.conclusions import Conclusions
from twintrace.kernel.forms import Rejected
from twintrace.kernel.goals import Goal, RefusedError
from twintrace.kernel.premises import PAST, Premises
from twintrace.kernel.signature import Signature
from twintrace.kernel.verdicts import Saturated, by_certificate, by_claim, by_saturation_alone
from twintrace.model.horn import Clause, Message, Negative, Translation
from twintrace.model.properties import AllOf
from twintrace.procedures.saturation import refinement
from twintrace.procedures.saturation.attempts import Attempt
from twintrace.procedures.saturation.claims import paired_forms

HEADER = """free c, a, b. free d, k, s [private]. fun h/1. fun enc/2. reduc dec(enc(x, y), y) -> x.
fun pk/1. fun aenc/2. reduc adec(aenc(x, pk(y)), y) -> x.
event begin/1. event mid/1. event end/1.
"""
PLAIN = "forall x; event(end(x)) ==> event(begin(x))"
INJECTIVE = "forall x; inj-event(end(x)) ==> inj-event(begin(x))"
NESTED = "forall x; event(end(x)) ==> (event(mid(x)) ==> event(begin(x)))"
ORDERED = "forall x; event(end(x)) ==> exists i, j; event(begin(x))@i && event(mid(x))@j && i < j"
FORWARD = "forall x, i; event(end(x))@i && attacker(x) ==> exists j, y; (event(begin(k))@j && j < i) || event(mid(y))"


def model_of(claim, process="0"):
    return f"{HEADER} query correspondence({process}, {claim})."


def unmet(problem, clauses, asked=(), claim=None):
    """What the solved `clauses` leave unmet, if the translation has asked about the pasts of the events `asked`.

    A clause is written as a list of its conclusion, its marks as pairs of a key and an event, and its negatives with
    `!=`. A capital is a variable. A lone event stands for a mark that has the event as its key. `M @ 1` is a hypothesis
    of phase 1, or a conclusion if it comes first. `pair` is a tuple.
    """
    claim, signature = claim or problem.query.claim, Signature(problem.theory)
    symbols, algebra, variables = {symbol.name: symbol for symbol in problem.theory.symbols}, signature.algebra, {}

    def message(node):
        name = node.func.id if isinstance(node, ast.Call) else node.id
        arguments = tuple(map(message, getattr(node, "args", ())))
        if name.isupper():
            return variables.setdefault(name, algebra.variable())
        return signature.applied(symbols[name], arguments) if name in symbols else algebra.message(name, arguments)

    def fact(node):
        known, phase = (node.left, node.right.value) if isinstance(node, ast.BinOp) else (node, 0)
        return message(known), message(known), phase

    def clause(text):
        head, *rest = ast.parse(f"[{text}]", mode="eval").body.elts
        hypotheses = [one for one in rest if isinstance(one, ast.BinOp)]
        tests = [one for one in rest if isinstance(one, ast.Compare)]
        marks = [getattr(one, "elts", [one, one]) for one in rest if one not in hypotheses + tests]
        return Clause(
            tuple(map(fact, hypotheses)),
            tuple(Negative((message(test.left),), (message(test.comparators[0]),)) for test in tests),
            tuple((message(key), message(event), message(event)) for key, event in marks),
            fact(head),
        )

    questions = tuple(clause(f"past(K, {event})") for event in asked)
    translation = Translation(questions, {}, frozenset(["pair"]), frozenset(), goals=frozenset(["g0", PAST]))
    conclusions = Conclusions(signature, Premises([claim]), translation, dict(enumerate(map(clause, clauses))))
    return list(conclusions.unmet(claim))


END = "g0(X, at(p(I), end(X)))"


@pytest.mark.parametrize(
    ("conclusion", "meeting", "failing"),
    [
        ("event(begin(x))", "begin(X)", ["", "mid(X)", "begin(Y)", "begin(h(X))", "Y"]),
        ("exists y; event(begin(y)) && event(mid(y))", "begin(a), begin(b), mid(b)", ["begin(a), mid(b)"]),
        ("event(begin(x)) || event(mid(x))", "mid(X)", ["mid(a), begin(b)"]),
        ("exists y; y = h(x) && event(begin(y))", "begin(h(X))", ["begin(h(Y))", "begin(X)"]),
        ("x <> a", "X != a", ["", "X != b", "Y != a"]),
        ("exists y; event(begin(y)) && y <> x", "begin(h(X))", ["begin(X)", "begin(Y)", "begin(a)"]),
        ("exists i, j; event(mid(x))@i && event(mid(x))@j && i = j", "(q(I), mid(X))", ["(q(I), mid(Y))"]),
        ("exists i, j; event(mid(x))@i && event(begin(x))@j && i <> j", "(q(I), mid(X)), (r, begin(X))", []),
        ("inj-event(begin(x))", "(q(I), begin(X))", ["(q(J), begin(X))", "(r, begin(X))", "(K, begin(X))"]),
    ],
)
def test_the_marks_and_negatives_that_meet_a_conclusion(conclusion, meeting, failing):
    problem = problem_of(model_of(f"forall x; event(end(x)) ==> {conclusion}"))
    assert not unmet(problem, [f"{END}, {meeting}"])
    for rest in failing:
        assert unmet(problem, [f"{END}, {rest}"]), rest


@pytest.mark.parametrize(
    ("claim", "clause"),
    [
        ("forall x; event(end(x)) ==> attacker(x)", END),
        ("forall x; event(end(x)) ==> x = a", END),
        ("forall x; event(end(x)) ==> exists y; x = h(y)", END),
        ("forall x, i; event(end(x))@i ==> event(begin(x))@i", f"{END}, (q(I), begin(X))"),
        ("forall x, i; event(end(x))@i ==> exists j; event(end(x))@j && j < i", f"{END}, (p(I), end(X))"),
        ("forall x, i; event(end(x))@i ==> exists j; event(begin(x))@j && i <= j", f"{END}, (q(I), begin(X))"),
        # The mark is true by the later of the two facts, which may be the attacker's.
        ("forall x, i; event(end(x))@i && attacker(x) ==> exists j; event(mid(x))@j && j < i", f"{END}, (r, mid(X))"),
        (INJECTIVE, "g0(X, Y), (q(I), begin(X))"),
    ],
)
def test_what_a_clause_does_not_show(claim, clause):
    assert unmet(problem_of(model_of(claim)), [clause])


@pytest.mark.parametrize("order", ["i <> j", "i = j", "i < j", "i <= j", "j < i", "j <= i"])
@pytest.mark.parametrize("fact", ["event(end(a))", "attacker(b)"])
def test_what_the_attacker_always_knows_has_no_order(fact, order):
    model = twintrace.parse(model_of(f"forall i, j; {fact}@j && attacker(a)@i ==> {order}", "!event end(a); out(c, a)"))
    [result] = twintrace.verify(model, engine="saturation", timeout=60, jobs=1)
    assert (result.verdict, result.reason) == ("unknown", "inconclusive")


@pytest.mark.parametrize("engine", ["search", "reference"])
@pytest.mark.parametrize(
    ("other", "verdict"), [("event(mid(a))", "holds"), ("event(end(a))", "attack"), ("attacker(a)", "attack")]
)
def test_two_steps_that_must_differ(engine, other, verdict):
    claim = f"forall i, j; event(end(a))@i && {other}@j ==> i <> j"
    model = twintrace.parse(model_of(claim, "event end(a) | event mid(a)"))
    [result] = twintrace.verify(model, engine=engine, timeout=60, jobs=1)
    assert result.verdict == verdict


@pytest.mark.parametrize("engine", ["search", "reference"])
def test_a_conclusion_cannot_count_on_two_times_between_two_steps(engine):
    between = "attacker(a)@l && attacker(a)@m && i < l && l < m && m < j"
    claim = f"forall i, j; event(mid(a))@i && event(end(a))@j ==> exists l, m; {between}"
    [result] = twintrace.verify(twintrace.parse(model_of(claim, "event mid(a); event end(a)")), engine=engine, jobs=1)
    assert result.verdict == "attack"


def test_two_clauses_must_not_share_a_witness():
    problem, first = problem_of(model_of(INJECTIVE)), f"{END}, (q(I), begin(X))"
    assert not unmet(problem, [first, "g0(X, at(o(I), end(X))), (u(I), begin(X))"])
    [shared] = unmet(problem, [first, "g0(X, at(o(I), end(X))), (q(I), begin(X))"])
    assert (sorted(shared.clauses), shared.place) == ([0, 1], "q")


def test_a_witness_is_not_shared_if_its_event_holds_the_session_of_the_premise():
    problem = problem_of(model_of(INJECTIVE))
    assert not unmet(problem, ["g0(n(I), at(p(I), end(n(I)))), (q(J), begin(n(I)))"])
    assert unmet(problem, ["g0(n(J), at(p(I), end(n(J)))), (q(J), begin(n(J)))"])


def test_a_witness_tells_apart_the_marked_events_of_the_premise_or_else_all():
    clause = "g0(X, at(p(I), end(X)), at(o(J), mid(X))), (q(I), begin(X))"
    for end, mid, is_met in [("inj-", "", True), ("", "inj-", False), ("inj-", "inj-", False), ("", "", False)]:
        claim = f"forall x; {end}event(end(x)) && {mid}event(mid(x)) ==> inj-event(begin(x))"
        assert (not unmet(problem_of(model_of(claim)), [clause])) == is_met


def test_one_injective_fact_may_stand_twice_in_a_conclusion():
    nested = "(inj-event(mid(x)) ==> event(begin(a))) && (inj-event(mid(x)) ==> event(begin(b)))"
    problem = problem_of(model_of(f"forall x; event(end(x)) ==> {nested}"))
    first, second = problem.query.claim.conclusion.parts
    claim = replace(problem.query.claim, conclusion=AllOf((first, replace(second, witness=first.witness))))
    pasts = ["past(q(I), mid(X)), begin(b)", "past(u(I), mid(X)), begin(a)"]
    assert not unmet(problem, [f"{END}, (q(I), mid(X)), (u(I), mid(X))", *pasts], ["mid(X)"], claim)
    assert unmet(problem, [f"{END}, (q(I), mid(X)), (u(a), mid(X))", *pasts], ["mid(X)"], claim)


@pytest.mark.parametrize(("claim", "marks"), [(NESTED, "mid(X), begin(X)"), (ORDERED, "(q(I), mid(X)), (r, begin(X))")])
def test_each_past_of_an_event_must_meet_what_comes_before_it(claim, marks):
    problem, goal, good = problem_of(model_of(claim)), f"{END}, {marks}", "past(q(I), mid(X)), (r, begin(X))"
    assert not unmet(problem, [goal, good], ["mid(X)"])
    assert unmet(problem, [goal, good, "past(q(I), mid(a))"], ["mid(X)"])
    for asked in ([], ["mid(a)"], ["begin(X)"]):  # No clause for a past says nothing, if nobody has asked for it.
        [wanting] = unmet(problem, [goal], asked)
        assert wanting.event


@pytest.mark.parametrize("key", ["mid(X)", "mid(Y)", "K"])
def test_the_key_of_an_event_that_is_not_counted_names_no_occurrence(key):
    problem = problem_of(model_of(NESTED))
    assert unmet(problem, [f"{END}, ({key}, mid(X))", "past(q(I), mid(X))"], ["mid(X)"])


def is_met_after_split(known, clauses, claim=FORWARD, declarations=""):
    """Whether `claim` is met if the attacker needs X in phase 1, and the past of `end(X)` shows that X is `known`."""
    goal, past = f"{END}, X @ 1, (r, begin(k))", f"past(p(I), end({known}))"
    return not unmet(problem_of(declarations + model_of(claim)), [goal, past, *clauses], ["end(X)"])


@pytest.mark.parametrize(
    ("known", "clauses", "is_met"),
    [
        ("s", ["a"], True),
        ("s", ["s, mid(s)"], True),
        ("s", ["s, mid(s)", "s"], False),
        ("s", ["s", "s, mid(s)"], False),
        ("h(s)", ["h(Y), Y @ 1", "s, mid(s)"], True),
        ("h(s)", ["h(Y), Y @ 1", "s"], False),
        ("h(s)", ["h(Y), Y != s"], True),
        ("h(Y)", ["h(Y), Y != s"], False),
        pytest.param("Y", ["s, mid(s)"], False, id="a variable may be a name of the attacker"),
        pytest.param("h(Y)", ["h(Y), Y @ 1", "s, mid(s)"], False, id="and so may an argument"),
        pytest.param("s", ["s @ 0", "s @ 1, mid(s)"], False, id="an earlier phase"),
        pytest.param("s", ["s @ 1", "s @ 0, mid(s)"], False, id="the same phase"),
        pytest.param("s", ["s @ 2", "s @ 1, mid(s)"], True, id="a later phase"),
        pytest.param("pair(a, s)", ["a", "s @ 1"], False, id="a tuple of known parts"),
        pytest.param("pair(a, pair(s, b))", ["a", "b", "s @ 1, mid(s)"], True, id="a tuple with a leaked part"),
        pytest.param("s", ["s, (u, begin(k))"], False, id="a gained mark is in no past"),
        pytest.param("h(s)", ["h(Y), h(h(Y)) @ 1", "h(h(Y))"], False, id="endless ways"),
        pytest.param("h(" * 20 + "s" + ")" * 20, ["h(Y), Y @ 1", "s"], False, id="a long way"),
        pytest.param("pair(h(a), h(b))", ["h(Y), enc(Y, Z) @ 1", "enc(a, a)", "enc(b, b)"], False, id="a clause twice"),
        pytest.param("s", [], False, id="a paused saturation lists only its goals"),
    ],
)
def test_each_way_to_derive_a_hypothesis_must_meet_the_conclusion(known, clauses, is_met):
    assert is_met_after_split(known, clauses) == is_met


@pytest.mark.parametrize(("leaks", "is_met"), [(["k"], False), (["s"], False), (["k, mid(k)", "s, mid(s)"], True)])
def test_a_hypothesis_is_derived_in_both_its_forms(leaks, is_met):
    declarations = "const g. fun exp/2. equation exp(exp(g, x), y) = exp(exp(g, y), x). "
    clauses = ["exp(exp(g, Y), Z), Z @ 1", *leaks]
    assert is_met_after_split("exp(exp(g, k), s)", clauses, declarations=declarations) == is_met


def test_a_witness_that_a_hypothesis_brings_must_not_be_shared():
    claim = FORWARD.replace("event(end", "inj-event(end").replace("event(mid", "inj-event(mid")
    assert is_met_after_split("n(I)", ["n(J), (q(J), mid(a))"], claim)
    assert not is_met_after_split("n(K)", ["n(J), (q(J), mid(a))"], claim)
    assert not is_met_after_split("n(I)", ["n(J), (q(J), mid(a))", "n(J), (q(h(J)), mid(a))"], claim)


SIGNER = "!(in(c, x); event begin(x); out(c, enc(x, k)))"
CHECKER = "!(in(c, y); let x = dec(y, k) in event end(x))"
CHALLENGER = "!(new n; out(c, n); in(c, y); if dec(y, k) = n then event end(n))"


def saturation_of(text):
    problem = problem_of(text)
    [(goal, _)] = paired_forms(question_of(problem))
    translator = Attempt(goal, refinement.first(problem.query), [], [problem.query.claim]).translator
    return problem, goal, translator


def certificate_of(translator):
    answer = answer_to(Request(translator.finish(), watching=True).starting(30))
    assert answer[0] == "proved"
    return read_certificate(*answer[1])


def with_goals(certificate, change):
    """`certificate` with `change` applied to each solved clause for the first goal."""
    solved = {at: change(one) if one.conclusion[0].functor == "g0" else one for at, one in certificate.solved.items()}
    return replace(certificate, solved={at: one for at, one in solved.items() if one})


@pytest.fixture(scope="module")
def proof():
    text = model_of(PLAIN, f"{SIGNER} | {CHECKER}")
    text += f" query correspondence({SIGNER} | {CHECKER}, forall x; event(end(x)) ==> event(begin(x)))."
    problem, goal, translator = saturation_of(text)
    return problem, goal, translator, certificate_of(translator)


@pytest.mark.parametrize(("checking", "checked"), [(True, "proof"), (False, None)])
def test_a_certificate_proves_its_claim(proof, checking, checked):
    problem, *saturation = proof
    judgement = by_claim(problem, Saturated(*saturation, checking))
    assert (judgement.problem, judgement.verdict, judgement.checked) == (problem, "holds", checked)


def test_it_proves_no_other_claim_and_is_about_no_other_process(proof):
    problem, *saturation = proof
    query, saturated = problem.query, Saturated(*saturation, True)
    other = problem_of(model_of(PLAIN, "event end(a)"))
    for wrong, why in [
        (replace(problem, query=replace(query, claim=query.companions[1])), "this claim"),
        (replace(problem, query=replace(query, claim=None)), "this claim"),
        (replace(problem, query=replace(query, left=other.query.left, right=other.query.left)), "another process"),
        (replace(problem, theory=other.theory), "another process"),
    ]:
        with pytest.raises(RefusedError, match=why):
            by_claim(wrong, saturated)
    with pytest.raises(RefusedError, match="another query"):
        Saturated(Goal(other), *saturation[1:], True)


def test_the_rules_for_equivalences_prove_no_claim(proof):
    _, goal, translator, certificate = proof
    with pytest.raises(RefusedError, match="another kind"):
        by_certificate(goal, translator, certificate)
    with pytest.raises(RefusedError, match="another kind"):
        by_saturation_alone(goal, translator)


def test_a_clause_that_has_lost_its_mark_is_true_but_meets_nothing(proof):
    problem, goal, translator, certificate = proof
    saturated = Saturated(goal, translator, with_goals(certificate, lambda one: one._replace(marks=())), True)
    with pytest.raises(RefusedError, match="this claim"):
        by_claim(problem, saturated)


def test_a_certificate_can_neither_drop_a_goal_nor_add_a_mark():
    problem, goal, translator = saturation_of(model_of(PLAIN, "!(in(c, x); event end(x); event begin(x))"))
    certificate, [begin] = certificate_of(translator), translator.finish().events

    def marked(clause):
        return clause._replace(marks=((Message(begin, clause.conclusion[0].arguments[:1]),) * 3,))

    for damaged in (with_goals(certificate, marked), with_goals(certificate, lambda _: None)):
        assert by_claim(problem, Saturated(goal, translator, damaged, False)).verdict == "holds"
        with pytest.raises(Rejected):
            Saturated(goal, translator, damaged, True)


def test_a_certificate_must_cover_the_pasts_and_gains_nothing_by_a_looser_key():
    problem, goal, translator = saturation_of(model_of(NESTED, "!(in(c, x); event mid(x); event end(x))"))
    early = certificate_of(translator)
    translator.ask_about([one.event for one in translator.conclusions(early.solved).unmet(problem.query.claim)])
    with pytest.raises(Rejected):
        Saturated(goal, translator, early, True)

    def loosened(clause):
        marks = [(Message(key.functor, (Message("", (), 999),)), *rest) for key, *rest in clause.marks]
        return clause._replace(marks=tuple(marks))

    saturated = Saturated(goal, translator, with_goals(certificate_of(translator), loosened), True)
    with pytest.raises(RefusedError, match="this claim"):
        by_claim(problem, saturated)


RELAY = "!(in(c, y); let x = dec(y, k) in event mid(x); out(c, enc(x, s)))"
LAST = "!(in(c, y); let x = dec(y, s) in event end(x))"
EARLY_RELAY = "!(in(c, x); event mid(x); in(c, y); if dec(y, k) = x then out(c, enc(x, s)))"
# The long-term key k may leak, which `begin` records, and so may a one-time key, which `mid` should record.
EXCHANGE = """(event begin(k); out(c, k)) | !(new n; out(c, (pk(n), h((pk(n), k)))); {})
    | !(in(c, x); in(c, y); if y = h((x, k)) then new m; out(c, aenc(m, x)); event end(m))"""
# The session key also depends on more public nonces than a case has hypotheses resolved.
NONCES = "n1, n2, n3, n4, n5, n6, n7"
TRANSCRIPT = f"""(event begin(k); out(c, k))
    | !(new n; new {NONCES.replace(",", "; new")}; let t = (pk(n), {NONCES}) in out(c, (t, h((t, k)))); ({{}}))
    | !(in(c, t); in(c, y); let (x, {NONCES}) = t in
        if y = h((t, k)) then new m; out(c, aenc(m, x)); event end(h((m, t))))"""
TWINS = {
    "secrecy": ("attacker(s) ==> false", "!out(c, enc(s, k))", "!out(c, enc(s, k)) | out(c, k)"),
    "a phase": ("attacker(s) phase 1 ==> false", "!(phase 2; out(c, s))", "!(phase 1; out(c, s)) | phase 2; 0"),
    "an idle phase": ("attacker(s) phase 1 ==> false", "!(phase 2; out(c, s))", "!out(c, enc(s, a)) | phase 2; 0"),
    "reachability": ("event(end(a)) ==> false", CHECKER, f"{SIGNER} | {CHECKER}"),
    "plain": (PLAIN, f"{SIGNER} | {CHECKER}", f"!(in(c, x); out(c, enc(x, k)); event begin(x)) | {CHECKER}"),
    "a later phase": (PLAIN, f"{SIGNER} | phase 1; {CHECKER}", f"{SIGNER} | out(c, k) | phase 1; {CHECKER}"),
    "a failing event": (PLAIN, "!(in(c, x); event end(dec(x, k)))", "!(in(c, x); event end(dec(x, a)))"),
    "injective": (INJECTIVE, f"{SIGNER} | {CHALLENGER}", f"{SIGNER} | {CHECKER}"),
    "merged copies": (
        INJECTIVE,
        "!^3 !(new n; event begin(n); event end(n))",
        "!(new n; event begin(n); !^3 event end(n))",
    ),
    "two depths": (INJECTIVE, "!(new n; !(event begin(n); event end(n)))", "!(new n; event begin(n); !event end(n))"),
    "twice in a thread": (
        INJECTIVE,
        "!(event begin(a); in(c, x); if x = a then event end(a) else event end(a))",
        "!(event begin(a); in(c, x); event end(a); if x = a then event end(a))",
    ),
    "a private channel": (
        INJECTIVE,
        f"!(in(d, x); event begin(x); out(c, enc(x, k))) | !(in(c, x); out(d, x)) | {CHALLENGER}",
        "!(new n; event begin(n); !out(d, n)) | !(in(d, x); event end(x))",
    ),
    "disjunctive": (
        "forall x; event(end(x)) ==> event(begin(x)) || x = a",
        f"{SIGNER} | {CHECKER} | out(c, enc(a, k))",
        f"{SIGNER} | {CHECKER} | out(c, enc(b, k))",
    ),
    "two facts": (
        "forall x; event(end(x)) && attacker(x) ==> event(mid(x))",
        "!(new n; event end(n); event mid(n); out(c, n))",
        "!(new n; event end(n); out(c, n); event mid(n))",
    ),
    "nested": (NESTED, f"{SIGNER} | {RELAY} | {LAST}", f"{SIGNER} | {EARLY_RELAY} | {LAST}"),
    "temporal": (ORDERED, f"{SIGNER} | {RELAY} | {LAST}", f"{SIGNER} | {EARLY_RELAY} | {LAST}"),
    "two events in order": (
        "forall x, i, j; event(begin(x))@j && event(end(x))@i ==> j < i",
        "!(new n; event begin(n); out(c, enc(n, k))) | " + CHECKER,
        "!(new n; out(c, enc(n, k)); event begin(n)) | " + CHECKER,
    ),
    "another occurrence in order": (
        "forall x, i, j; event(begin(x))@j && event(end(x))@i ==> j < i",
        "!(new n; event begin(n); event end(n))",
        "!(new n; !(event begin(n); event end(n)))",
    ),
    "known after a leak": (
        "forall x, i; event(end(x)) && attacker(x)@i ==> exists j; event(mid(x))@j && j < i",
        "!(new n; event mid(n); out(c, n); event end(n))",
        "!(new n; out(c, n); event mid(n); event end(n))",
    ),
    "known after an event": (
        "forall x, i, j; event(mid(x))@j && attacker(x)@i ==> j < i",
        "!(new n; event mid(n); out(c, n))",
        "!(new n; out(c, n); event mid(n))",
    ),
    "known at all": (
        "forall i; attacker(s)@i ==> exists j; event(mid(a))@j && j < i",
        "!(event mid(a); out(c, s))",
        "!(out(c, s); event mid(a))",
    ),
    "known in two phases": (
        "forall x, i; event(end(x)) && attacker(x)@i ==> exists j; event(mid(x))@j && j < i",
        "!(new n; event mid(n); phase 1; out(c, n); event end(n))",
        "!(new n; phase 1; out(c, n); event mid(n); event end(n))",
    ),
    "forward secrecy": (FORWARD, EXCHANGE.format("event mid(n); out(c, n)"), EXCHANGE.format("out(c, (a, n))")),
    "a long transcript": (
        FORWARD,
        TRANSCRIPT.format("(event mid(n); out(c, n)) | (event mid(a); out(c, n))"),
        TRANSCRIPT.format("(event mid(n); out(c, n)) | (out(c, n); event mid(a))"),
    ),
}


@pytest.mark.parametrize(("claim", "sound", "flawed"), TWINS.values(), ids=TWINS)
def test_saturation_proves_a_model_and_not_its_flawed_twin(claim, sound, flawed):
    model = twintrace.parse(f"{model_of(claim, sound)} query correspondence({flawed}, {claim}).")
    proved, refuted = twintrace.verify(model, engine="saturation", timeout=60, jobs=1)
    assert (proved.verdict, proved.checked) == ("holds", "proof")
    assert refuted.verdict == "unknown"
    [attacked] = twintrace.verify(twintrace.parse(model_of(claim, flawed)), timeout=60, jobs=1)
    assert attacked.verdict == "attack"
