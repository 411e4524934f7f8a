"""Whatever the guess, the rewiring refuses it or gives a query whose equivalence implies the original."""

from collections import Counter
from random import Random

import pytest

import twintrace
from tests.support.certificates import problem_of
from tests.support.generated.generator import generate
from tests.support.work import decide_within
from twintrace.kernel.rewiring import BadGuessError, rewire
from twintrace.model.pairing import OUTSIDE, Exit, Slot, entrance
from twintrace.model.processes import NIL, children
from twintrace.procedures.pairing.guesses import guesses

HEADER = "free c, d, a, b. free s [private]."


def query(text):
    return problem_of(f"{HEADER} query {text}.")


def placed(problem, **slots):
    """A guess for the forks at the top."""
    return {
        Exit(side, OUTSIDE, problem.query.process(side), position): slot
        for side in slots
        for position, slot in enumerate(slots[side])
    }


def test_threads_that_share_a_slot_and_a_channel_are_refused():
    with pytest.raises(BadGuessError, match="not determinate"):
        rewire(query("trace_equiv(out(c,a) | out(c,b), out(c,a) | out(c,b))"), {})


@pytest.mark.parametrize("kind", ["trace_equiv", "trace_incl", "session_equiv", "session_incl"])
@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("whole", [False, True])
def test_only_the_right_side_of_a_trace_inclusion_may_lose_a_thread(kind, side, whole):
    problem = query(f"{kind}(out(c,a) | out(d,b), out(c,a) | out(d,b))")
    guess = {entrance(side): None} if whole else placed(problem, **{side: [Slot(1), None]})
    if (kind, side) == ("trace_incl", "right"):
        assert children(rewire(problem, guess).query.right) == (() if whole else (NIL,))
    else:
        with pytest.raises(BadGuessError, match="drops a thread"):
            rewire(problem, guess)


@pytest.mark.parametrize("choice", ["out(c,a) + out(d,b)", "out(c,a) + (0 + out(d,b))"])
def test_one_pick_for_two_branches_is_refused(choice):
    """It would turn `+` into `|`."""
    problem = query(f"trace_incl(out(c,a) | out(d,b), {choice})")
    with pytest.raises(BadGuessError, match="one pick"):
        rewire(problem, placed(problem, right=[Slot(1, 0), Slot(2, 0)]))


@pytest.mark.parametrize("idle", ["0 + 0", "new n; (0 + (0 | 0))", "if a = b then (0 + 0) else (0 + 0)"])
@pytest.mark.parametrize(
    "around", ["if a = b then (out(c,a) | out(c,b)) else ({})", "out(c,a) | ({})", "in(s,x); ({})"]
)
def test_an_idle_choice_hides_no_attack(idle, around):
    text = f"{HEADER} let S(m) = ({around.format(idle)}) | out(d,m). query trace_equiv(S(a),S(b))."
    (result,) = twintrace.verify(twintrace.parse(text), engine="saturation", timeout=120)
    assert result.reason == "inconclusive"


def damaged(guess, random):
    slots = [*guess.values(), OUTSIDE, None]
    return {way: random.choice(slots) if random.random() < 0.25 else slot for way, slot in guess.items()}


def test_no_damaged_guess_hides_an_attack():
    tally = Counter()
    for seed in range(150):
        problem, random = problem_of(generate("general", seed).text()), Random(seed)
        found = list(guesses(problem))
        try:
            if not found or decide_within(problem, looks=3000) is None:
                continue
            for guess in [damaged(random.choice(found), random) for _ in range(6)]:
                try:
                    paired = rewire(problem, guess)
                except BadGuessError:
                    tally["refused"] += 1
                else:
                    assert decide_within(paired, looks=3000) is not None, seed
                    tally["attacked"] += 1
        except TimeoutError:
            continue
    assert tally["refused"] > 10
    assert tally["attacked"] > 10
