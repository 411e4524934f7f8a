"""Fresh workers that run out of time while code loads: `python -m tests.backend.short_timeouts ROUNDS`."""

import sys
from random import Random

import twintrace
from tests.support.running import ATTACK, HOLDS
from twintrace.backend import worker

SHARED = "free c, a, b. let P(v) = in(c,x) | (in(c,y); if y = v then out(c,y)). query trace_equiv(P(a), P(b))."
OPTIONS = [{}, {"engine": "search"}, {"rules": "tuned"}, {"rules": "plain"}]


def faults(rounds):
    models = {
        twintrace.parse(text): verdict for text, verdict in [(HOLDS, "holds"), (ATTACK, "attack"), (SHARED, "attack")]
    }
    for seed in range(rounds):
        random = Random(seed)
        worker.shut_down()
        hurried = [(random.choice(list(models)), random.uniform(0.004, 0.03)) for _ in range(4)]
        for model, timeout in hurried + [(model, 60) for model in models]:
            [result] = twintrace.verify(model, timeout=timeout, jobs=1, check=False, **random.choice(OPTIONS))
            if result.verdict != models[model] and (result.reason != "timeout" or timeout == 60):
                yield seed, result


if __name__ == "__main__":
    found = list(faults(int(sys.argv[1])))
    print(*found, f"{len(found)} faults in {sys.argv[1]} rounds", sep="\n")
    sys.exit(bool(found))
