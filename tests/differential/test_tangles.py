"""The tuned search over classes against the plain one, on processes that differ in the order of their actions."""

from tests.differential.comparison import Tally
from tests.differential.suite import agreed_answers
from tests.support.generated.tangles import tangle

COUNT = 300


def test_the_reductions_of_classes_keep_every_attack():
    tally = Tally()
    for seed in range(COUNT):
        tally.add(agreed_answers("tangles", seed, tangle(seed), ["plain", "tuned"]))
    assert min(tally.outcomes["plain"][verdict] for verdict in ("holds", "attack")) >= 0.2 * COUNT, tally
