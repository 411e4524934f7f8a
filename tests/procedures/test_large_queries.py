"""Guesses and translations stay small on queries that are long or deeply replicated, and let easy attacks go first."""

import pytest

import twintrace
from tests.support.certificates import problem_of, translate
from tests.support.questions import paired_problems
from twintrace.clock import check_deadline, limited_to
from twintrace.kernel import translation
from twintrace.kernel.goals import Goal
from twintrace.kernel.replication import padded
from twintrace.model.limits import TooLargeError
from twintrace.model.processes import Replicate, children, nodes
from twintrace.procedures.instances import lopsided
from twintrace.procedures.pairing import pairings as pairing
from twintrace.procedures.pairing.balance import longest_chain
from twintrace.procedures.pairing.guesses import guesses

HEADER = "free c, a, b. fun h/1. table t/1. let P = new n; out(c,n)."


def query(left, right):
    return f"{HEADER} query trace_equiv({left}, {right})."


def lookups(count):
    gets = "".join(f"get t(x{at}) in " for at in range(count))
    return query(*[f"!(new k; insert t(k)) | !({gets} out(c,{secret}))" for secret in "ab"])


def chain(length):
    return "".join(f"!new k{at}; " for at in range(length))


def size(process):
    return 1 + sum(size(child) for child in children(process))


def replications(problem):
    return sum(isinstance(node, Replicate) for node in nodes(problem.query.left, problem.query.right))


@pytest.mark.parametrize("count", [3, 5, 9, 300])
def test_parallel_copies_are_proved_equivalent_to_nested_ones(count):
    (result,) = twintrace.verify(twintrace.parse(query(" | ".join(["!P"] * count), "!" * count + "P")), timeout=60)
    assert (result.verdict, result.checked) == ("holds", "proof")


def test_many_redundant_replications_reach_neither_a_pairing_nor_an_instance():
    problem = problem_of(query("!" * 300 + "out(c,a)", "!" * 300 + "out(c,b)"))
    assert set(map(replications, paired_problems(problem))) == {2}
    assert size(next(lopsided(Goal(problem))).goal.problem.query.right) < 10


def test_a_few_redundant_replications_are_kept():
    goal = Goal(problem_of(query("!!(new k; !P)", "!(new j; !(new k; !P))")))
    assert pairing.condensed(goal) is goal


def test_no_guess_is_made_for_a_query_that_unfolding_has_blown_up(monkeypatch):
    sizes = []
    monkeypatch.setattr(pairing, "guesses", lambda aligned: sizes.append(size(aligned.query.right)) or ())
    threads = " | ".join(f"!(new n; out(c,{'h(' * depth}n{')' * depth}))" for depth in range(6))
    assert not list(paired_problems(problem_of(query(threads, chain(6) + "P"))))
    assert 0 < max(sizes) <= 2_000


def test_padding_does_not_make_every_thread_as_long_as_the_longest_chain():
    sides = problem_of(query(" | ".join(["!P"] * 200), chain(200) + "P")).query
    assert longest_chain(sides.left, sides.right) == 200
    assert padded(sides.left, 200) is sides.left
    assert longest_chain(padded(sides.left, 20)) == 20


def test_guessing_looks_at_the_deadline_within_one_fork(monkeypatch):
    """The threads are one shared node, so no walk over terms or processes comes to look at it."""
    problem = problem_of(query("!^5000 P", "!^5000 P"))
    monkeypatch.setattr("twintrace.model.processes.tick", lambda: None)
    monkeypatch.setattr("twintrace.model.terms.tick", lambda: None)
    monkeypatch.setattr("twintrace.procedures.pairing.slots.check_deadline", lambda: None)
    with limited_to(0), pytest.raises(TimeoutError):
        next(guesses(problem))


def clauses_of(text):
    return translate(next(paired_problems(problem_of(text)))).clauses


def test_a_negative_names_only_the_inputs_that_its_test_constrains():
    negatives = [negative for clause in clauses_of(lookups(12)) for negative in clause.negatives]
    assert negatives
    assert max(len(negative.terms) for negative in negatives) <= 2


@pytest.mark.parametrize(("test", "constrained"), [("x = z", 2), ("z = h(x)", 2), ("y = a", 1)])
def test_a_negative_keeps_every_input_that_its_test_relates(test, constrained):
    side = f"in(c,x); in(c,y); in(c,z); if {test} then 0 else out(c,h(a))"
    clauses = translate(problem_of(query(f"out(c,a); {side}", f"out(c,b); {side}"))).clauses
    (clause,) = [one for one in clauses if len(one.negatives) == 2]
    assert all(len(one.terms) == constrained for one in clause.negatives)


def test_a_translation_gives_up_at_its_limit_of_hypotheses(monkeypatch):
    total = sum(len(clause.hypotheses) for clause in clauses_of(lookups(12)))
    monkeypatch.setattr(translation, "_MAX_HYPOTHESES", total // 2)
    with pytest.raises(TooLargeError, match="its clauses are too large"):
        clauses_of(lookups(12))


def test_an_attack_on_one_copy_does_not_wait_for_a_slow_translation(monkeypatch):
    def endless(_):
        while True:
            check_deadline()

    monkeypatch.setattr(translation.Translator, "finish", endless)
    (result,) = twintrace.verify(twintrace.parse(lookups(2)), timeout=60)
    assert (result.verdict, len(result.attack.trace)) == ("attack", 1)


def test_the_parts_of_a_wide_tuple_are_compared():
    (result,) = twintrace.verify(
        twintrace.parse(query(*[f"out(c,({'a,' * 2000}{last}))" for last in "ab"])), timeout=60
    )
    assert (result.verdict, len(result.attack.trace)) == ("attack", 1)


SILENT_THREADS = "".join(f"(insert t(a); get t(x{at}) in 0) | " for at in range(100))


@pytest.mark.parametrize(
    "text",
    [
        lookups(60),
        query("!" * 300 + "out(c,a)", "!" * 300 + "out(c,b)"),
        query(f"{SILENT_THREADS} out(c,a)", f"{SILENT_THREADS} out(c,b)"),
    ],
    ids=["lookups", "nested replications", "silent threads"],
)
def test_an_attack_of_one_step_is_found(text):
    (result,) = twintrace.verify(twintrace.parse(text), timeout=60)
    assert (result.verdict, len(result.attack.trace)) == ("attack", 1)
