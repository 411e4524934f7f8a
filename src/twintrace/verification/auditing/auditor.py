"""Runs a rule set on each model of `models.py`, until it misses the attack that every one of them has."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from twintrace.backend.answers import EngineError
from twintrace.backend.compiler import Program, compile_problem
from twintrace.backend.effort import Effort
from twintrace.backend.frontier import UNBOUNDED, Frontier, Tree
from twintrace.backend.pool import LocalPool, WorkerPool, prolog_version
from twintrace.backend.rules import RuleSet
from twintrace.backend.worker import INSTALL_HINT, PrologMissingError, WorkerDiedError
from twintrace.clock import check_deadline
from twintrace.concrete.attacker.recipes import renumbered
from twintrace.concrete.replay import Replayer
from twintrace.kernel.goals import Goal
from twintrace.kernel.verdicts import by_replay
from twintrace.model.audits import Audit
from twintrace.model.errors import InputError
from twintrace.model.queries import Problem
from twintrace.model.traces import Attack, Trace
from twintrace.procedures import plans
from twintrace.procedures.question import Conclusion, answer
from twintrace.syntax.reader import parse
from twintrace.verification.auditing.losses import lost_trace
from twintrace.verification.auditing.models import models
from twintrace.verification.checking import witnessed
from twintrace.verification.rule_files import check_rules, find_rules

MOST_BLOCKS = 6
# A block takes a few steps, and the search of a model a few milliseconds. Rules that need more than this have a loop.
_MOVES_PER_BLOCK = 50
_SECONDS_PER_MODEL = 10.0
_SLOWER_PER_BLOCK = 30  # How much longer a model may take for each block beyond four.


def audit(name: str, blocks: int, timeout: float | None) -> Audit:
    """Raises `InputError` if the rule file is at fault, and `TimeoutError`, whose text says how far the audit got."""
    if not 1 <= blocks <= MOST_BLOCKS:
        raise InputError(f"the number of blocks must be from 1 to {MOST_BLOCKS}, not {blocks}")
    rules, pool = find_rules(name), LocalPool(1)
    deadline = monotonic() + (timeout or math.inf)
    try:
        prolog_version()
    except PrologMissingError as missing:
        raise InputError(str(missing), hint=INSTALL_HINT) from None
    check_rules(pool, rules, timeout)
    tried = 0
    for size, text in models(blocks):
        try:
            if refutation := _refutation(pool, rules, size, text, tried + 1, deadline):
                return refutation
        except TimeoutError:
            raise TimeoutError(f"the rules passed {tried:,} models, and were on those of {size} blocks") from None
        tried += 1
    return Audit(name, "passed", tried, blocks)


def _refutation(pool: WorkerPool, rules: RuleSet, size: int, text: str, number: int, deadline: float) -> Audit | None:
    """The outcome of the audit if the rules find no attack on the model `text`, which has `size` blocks."""
    check_deadline(deadline)
    model = parse(text)
    problem = model.problem(model.query(1), "private")
    program = compile_problem(problem)
    seconds = _SECONDS_PER_MODEL * _SLOWER_PER_BLOCK ** max(0, size - 4)
    with _blaming(rules, text, seconds, deadline):
        if _finds_an_attack(_effort(pool, seconds, deadline), program, rules, size):
            return None
    trace, dropped = lost_trace(_effort(pool, math.inf, deadline), program, rules)
    attack = _confirmed(_effort(pool, math.inf, deadline), problem, trace)
    return Audit(rules.name, "unsound", number, size, text, attack, dropped)


def _effort(pool: WorkerPool, seconds: float, deadline: float) -> Effort:
    check_deadline(deadline)
    return Effort(pool, min(seconds, deadline - monotonic()))


def _finds_an_attack(effort: Effort, program: Program, rules: RuleSet, size: int) -> bool:
    """Run the search of `verify --rules`. The model is known to have an attack, so a candidate is not replayed."""
    depth = UNBOUNDED if rules.source is None else _MOVES_PER_BLOCK * size
    frontier = Frontier(effort, Tree(program, "lockstep", rules), depth)
    while not frontier.is_finished():
        candidate = frontier.advance(math.inf)
        if frontier.cut:
            raise rules.error(f"the rule set made {depth} moves in a row: move/2 may give back the state that it got")
        if candidate is not None:
            return True
    return False


@contextmanager
def _blaming(rules: RuleSet, text: str, seconds: float, deadline: float) -> Iterator[None]:
    """Report a failure of the search as a fault of the rule file, together with the model that shows it."""
    hint = f"it happened on this model: {' '.join(text.split())}"
    try:
        yield
    except InputError as error:
        raise InputError(error.message, error.file, error.line, error.column, hint, error.excerpt) from None
    except TimeoutError:
        check_deadline(deadline)
        message = f"the rule set was still searching a small model after {seconds:g} s: move/2 may loop"
        raise InputError(message, rules.name, hint=hint) from None
    except (MemoryError, WorkerDiedError):
        message = "the rule set used up the memory on a small model: move/2 may recurse without end"
        raise InputError(message, rules.name, hint=hint) from None


def _confirmed(effort: Effort, problem: Problem, trace: Trace) -> Attack:
    """The attack along `trace`. The procedures of `verify` must find one too, and replay and the kernel confirm it."""
    goal, replayer = Goal(problem), Replayer(problem)
    ordinary, found = answer(goal, effort, plans.automatic), replayer.confirm(renumbered(trace))
    if found is None or not isinstance(ordinary, Conclusion) or ordinary.judgement.attack is None:
        raise EngineError("a model of the audit has no attack that can be confirmed")
    attack = replayer.completed(found)
    witnessed(goal, Conclusion(by_replay(problem, attack, "search"), "audit"))
    return attack
