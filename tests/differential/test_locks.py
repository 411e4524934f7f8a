"""The tuned search by session, on models that are built around an attack."""

from tests.differential.comparison import Tally, annotate, compare, fault
from tests.support.generated.locks import locks

COUNT = 100


def test_the_reductions_by_session_keep_every_attack():
    tally = Tally()
    for seed in range(COUNT):
        answers = compare(locks(seed), ["tuned"], 1)
        if answers["tuned"].outcome != "attack":
            answers |= compare(locks(seed), ["plain"], 10)
        assert not fault(answers), annotate(locks(seed), answers)
        tally.add(answers)
    assert tally.outcomes["tuned"]["attack"] >= 0.8 * COUNT, tally
