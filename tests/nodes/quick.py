"""The quick tests of the Prolog engine. The suite runs them on the engine, and `make mutants` on its mutants.

Each is a function of a `Host` that raises `Fault`. What it does depends only on the host's answers.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from tests.nodes.comparison import GROWTH_BOUND, QUICK, compare_nodes
from tests.nodes.searches import check_claim_searches, check_searches
from tests.support.exact_claims import CASES, model_of
from tests.support.expectations import expected_verdicts
from tests.support.files import files
from tests.support.generated import planted
from tests.support.generated.generator import generate
from tests.support.generated.leftovers import leftovers
from tests.support.generated.locks import locks
from tests.support.generated.prompts import prompts
from tests.support.generated.tangles import tangle
from tests.support.work import decide_within
from twintrace.backend.compiler import compile_problem
from twintrace.procedures.numbers import with_enough_numbers
from twintrace.syntax.reader import parse

_REFERENCE_LOOKS = 15_000  # A model on which the reference needs more work is left out.
ALGEBRA = {"swaps": 10, "swaps-general": 8, "blinding": 10, "building": 14, "otherwise": 20}
COUNTS = {"simple": 20, "determinate": 30, "general": 50, "theories": 100, "equations": 40, "phases": 30, "tables": 30}


class Check(NamedTuple):
    name: str
    run: Callable


def generated_nodes(profile):
    for seed in range((COUNTS | ALGEBRA)[profile]):
        problem, program = _only_query(generate(profile, seed).text())
        if not problem.query.by_session:
            yield _nodes(f"{profile}-{seed}", problem, program)


def trap_nodes():
    for name, problem, program, _ in _traps():
        yield _nodes(name, problem, program)


def trap_searches():
    for trap in _traps():
        yield _searches(*trap)


def generated_searches():
    texts = {f"tangle-{seed}": tangle(seed) for seed in range(80)}
    texts |= {f"sessions-{seed}": generate("sessions", seed).text() for seed in range(80)}
    texts |= {f"locks-{seed}": locks(seed) for seed in range(40)}
    texts |= {f"prompts-{seed}": prompts(seed) for seed in range(60)}
    texts |= {f"leftovers-{seed}": leftovers(seed) for seed in range(20)}
    texts |= {f"mixed-{seed}": generate("mixed", seed).text() for seed in range(40)}
    texts |= {f"{kind}-{seed}": generate(kind, seed).text() for kind in ("phases", "tables") for seed in range(30, 105)}
    for name, text in texts.items():
        problem, program = _only_query(text)
        with suppress(TimeoutError):
            attack = decide_within(problem, _REFERENCE_LOOKS)
            yield _searches(name, problem, program, "attack" if attack else "holds")


def sum_searches():
    for trap in _stated("tests/differential/sums*.dps"):
        yield _searches(*trap)
    for seed in range(20):
        yield _searches(f"planted-{seed}", *_only_query(planted.model(seed)), "attack")


def claim_searches():
    for name, (verdict, query, threads, *declarations) in CASES.items():
        for order in (threads, threads[::-1]):
            model = model_of(query, order, *declarations)
            problem = with_enough_numbers(model.problem(model.queries[0], "private")).problem
            run = partial(check_claim_searches, problem=problem, program=compile_problem(problem), expected=verdict)
            yield Check(f"the searches of the claim in which {name}", run)


def all_checks():
    yield from trap_nodes()
    yield from trap_searches()
    for profile in COUNTS | ALGEBRA:
        yield from generated_nodes(profile)
    yield from generated_searches()
    yield from sum_searches()
    yield from claim_searches()


def _nodes(name, problem, program):
    return Check(f"the nodes of {name}", partial(compare_nodes, problem=problem, program=program, sample=QUICK))


def _searches(name, problem, program, verdict):
    return Check(f"the searches of {name}", partial(check_searches, problem=problem, program=program, expected=verdict))


def _only_query(text):
    model = parse(text)
    problem = model.problem(model.queries[0], "private")
    return problem, compile_problem(problem, GROWTH_BOUND)


def _stated(pattern):
    """Each query of some files, with the verdict that its `expect:` comment states."""
    for file in files(pattern):
        model = parse(file.read_text(encoding="utf-8"))
        for query, verdict in zip(model.queries, expected_verdicts(model), strict=True):
            problem = model.problem(query, "private")
            yield f"{file.name}, query {query.number}", problem, compile_problem(problem, GROWTH_BOUND), verdict


@cache
def _traps():
    """Each query of the models that state their verdicts."""
    traps = list(_stated("tests/verification/models/*.dps"))
    for file in files("tests/differential/models/*.dps"):
        text = file.read_text(encoding="utf-8")
        traps.append((file.name, *_only_query(text), text.removeprefix("// ").partition(":")[0]))
    return traps
