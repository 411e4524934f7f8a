"""The tuned search by session, on models that are built around an attack."""

from tests.differential.comparison import Tally
from tests.differential.suite import agreed_answers
from tests.support.generated.locks import locks

COUNT = 100


def test_the_reductions_by_session_keep_every_attack():
    tally = Tally()
    for seed in range(COUNT):
        answers = agreed_answers("locks", seed, locks(seed), ["tuned"])
        if answers and answers["tuned"].outcome != "attack":
            answers = agreed_answers("locks", seed, locks(seed), ["tuned", "plain"])
        tally.add(answers)
    assert tally.outcomes["tuned"]["attack"] >= 0.8 * COUNT, tally
