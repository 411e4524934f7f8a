"""The reference and replay by session, against the definition with every matching listed."""

import random
from collections import Counter
from dataclasses import replace

from tests.support import naive_sessions
from tests.support.generated.generator import generate
from tests.support.notation import problem_of, text_of
from tests.support.replaying import confirm, shorten
from tests.support.work import decide_within
from twintrace.analysis.sessions import session_obstacle

SEEDS = range(120)


def test_generated_models():
    verdicts = Counter()
    for seed in SEEDS:
        text = generate("sessions", seed).text()
        problem = problem_of(text)
        assert session_obstacle(problem) is None, text
        try:
            attack = decide_within(problem, looks=15000)
            on_traces = decide_within(replace(problem, query=problem.query.on_traces()), looks=15000)
        except TimeoutError:
            continue
        verdicts[bool(attack), bool(on_traces)] += 1
        assert attack or not on_traces, text
        if attack:
            short = shorten(problem, attack)
            assert naive_sessions.is_attack(problem, short.trace), text
            assert on_traces or not short.by_session.on_traces, text
        rng = random.Random(seed)
        for _ in range(3):
            trace, is_attack = naive_sessions.random_walk(rng, problem, 7)
            assert bool(confirm(problem, trace)) == is_attack, f"{text}{text_of(trace)}"
            assert attack or not is_attack, f"{text}{text_of(trace)}"
    assert min(verdicts[False, False], verdicts[True, False], verdicts[True, True]) >= len(SEEDS) / 10, verdicts
