"""Counts and lists the symbolic traces of one process under a rule set."""

from dataclasses import replace
from itertools import pairwise
from time import monotonic
from typing import Any

from twintrace.analysis.copies import asked_with_copies
from twintrace.analysis.determinacy import process_obstacle
from twintrace.analysis.naming import number_fresh_names
from twintrace.analysis.sessions import session_obstacle
from twintrace.backend.answers import EngineError, Found, blame, checked, read_trace
from twintrace.backend.compiler import compile_problem
from twintrace.backend.effort import Effort
from twintrace.backend.pool import LocalPool, PrologRequest, prolog_version
from twintrace.backend.rules import internal
from twintrace.backend.symbols import Functors
from twintrace.backend.worker import INSTALL_HINT, PrologMissingError, WorkerDiedError
from twintrace.clock import check_deadline, limited_to
from twintrace.model.errors import InputError
from twintrace.model.explorations import Dependency, Exploration, OutOfMemoryError, SymbolicTrace
from twintrace.model.numbers import first_comparison
from twintrace.model.processes import Process
from twintrace.model.queries import Model, Problem, Side
from twintrace.model.terms import Term
from twintrace.model.theory import Theory
from twintrace.model.traces import Action, Place
from twintrace.paper.constraints import ConstraintSystem
from twintrace.paper.symbolic import symbolic_system
from twintrace.syntax.notation import Notation
from twintrace.verification.failures import crash_note
from twintrace.verification.options import allowance, check_timeout, one_of
from twintrace.verification.rule_files import check_rules, find_rules


def explore(
    model: Model,
    query: int = 1,
    side: Side = "left",
    rules: str = "first-order",
    listing: bool = False,
    timeout: float | None = None,
    copies: int | None = None,
) -> Exploration:
    """Explore one side of a query. Raises `InputError`, and `TimeoutError` if the time or the memory runs out."""
    check_timeout(timeout)
    one_of("side", side, ("left", "right"))
    model = model.having(query)
    asked = asked_with_copies(model, model.query(query), copies, only_written=False)
    if asked.claim:
        raise model.error(f"a {asked.kind} query cannot be explored", asked.origin, "explore a side of an equivalence")
    process = asked.process(side)
    if test := first_comparison(process):
        hint = "a comparison that only a few numbers pass, such as `n < 5` with no `else`, can be explored"
        raise model.error("a comparison of numbers, or `is_nat`, cannot be explored", test.origin, hint)
    if asked.is_unbounded:
        asked = replace(asked, left=process, right=process)
    problem = Problem(model.theory, asked, "private")
    mode = f"side({side})"
    if process_obstacle(model.theory, process):
        alone = replace(problem, query=replace(problem.query, left=process, right=process))
        if obstacle := session_obstacle(alone):
            hint = "use no `+` or table, and as channels only public constants, or private names in no message"
            hint = "give each `!` a bound, with --copies N" if alone.query.is_unbounded else hint
            raise model.error(f"this process cannot be explored: {obstacle}", obstacle.origin, hint)
        mode = f"sessions(alone({side}))"
    rule_set, pool = find_rules(rules), LocalPool(1)
    with limited_to(monotonic() + allowance(timeout)):
        program = compile_problem(problem)
    if mode.startswith("sessions") and rules == "tuned":
        rule_set = internal("by_session", called=rules)
    try:
        prolog_version()
        check_rules(pool, rule_set, timeout)
        request = PrologRequest(program.text, f"explore({mode},{rule_set.term},{str(listing).lower()})")
        effort = Effort(pool, timeout)
        _, counts, records, end = checked(effort.perform(request), rule_set)
    except PrologMissingError as missing:
        raise InputError(str(missing), hint=INSTALL_HINT) from None
    except (MemoryError, WorkerDiedError) as error:
        if isinstance(error, WorkerDiedError):
            blame(error, rule_set)
            if not error.suggests_memory:
                raise EngineError(crash_note(error)) from None
        counts, end = [], "memory"
    if end == "memory":
        raise OutOfMemoryError(Exploration(rules, side, dict(counts), file=model.file))
    with limited_to(monotonic() + allowance(timeout, effort.elapsed())):
        traces = _listing(model.theory, process, program.functors, records)
    return Exploration(rules, side, dict(counts), traces, model.file)


def _listing(theory: Theory, process: Process, functors: Functors, records: list[Any]) -> tuple[SymbolicTrace, ...]:
    """One item for each constraint system. Prolog may split a system into several states; it is pruned if they all
    are.
    """
    systems: dict[tuple[Any, ...], bool] = {}
    by_blocks = len(records) == 1 or any(blocks for _, _, blocks in records)
    for status, table, blocks in records:
        check_deadline()
        found = read_trace(table, functors)
        key = (*_moves(found, blocks, by_blocks), *_written(theory, symbolic_system(theory, process, *found)))
        systems[key] = systems.get(key, True) and status == "pruned"
    return tuple(
        SymbolicTrace(moves, frame, constraints, dependencies, pruned)
        for (moves, dependencies, frame, constraints), pruned in systems.items()
    )


def _moves(
    found: Found, blocks: list[list[int]], by_blocks: bool
) -> tuple[tuple[tuple[str, ...], ...], tuple[Dependency | None, ...]]:
    """Group the steps of a trace into moves, and give the dependency of each.

    An item of `blocks` holds the index at which a block starts and, if it has a dependency, the index from which that
    counts outputs.
    """
    actions = iter(found.trace)
    actors = found.actors or ((),) * len(found.trace)
    trace = [None if len(places) == 2 else next(actions) for places in actors]
    inputs = [place for place, action in enumerate(trace) if action and action.kind == "in"]
    outputs = [place for place, action in enumerate(trace) if action and action.is_heard]
    names = {
        place: f"{letter}{n}" for letter, group in (("X", inputs), ("w", outputs)) for n, place in enumerate(group, 1)
    }
    starts = sorted({0, *[block[0] for block in blocks]}) if by_blocks else list(range(len(trace)))
    since = {block[0]: block[1] for block in blocks if block[1:]}
    moves, dependencies = [], []
    for start, end in pairwise([*starts, len(trace)]):
        moves.append(tuple(_step(trace[at], actors[at], names.get(at)) for at in range(start, end)))
        unknowns = tuple(names[at] for at in inputs if start <= at < end)
        handles = tuple(names[at] for at in outputs if since.get(start, start) <= at < start)
        dependencies.append(Dependency(unknowns, handles, starts.index(since[start]) + 1) if start in since else None)
    return tuple(moves), tuple(dependencies)


def _step(action: Action | None, places: tuple[Place, ...], name: str | None) -> str:
    """Write one step. By session it names its thread, as in `2.1:in(c,X1)`; an internal communication is
    `talk(2.1,3)`.
    """
    threads = [".".join(map(str, place)) or "1" for place in places]
    if action is None:
        return f"talk({','.join(threads)})"
    if action.phase:
        return f"phase {action.phase}"
    return ":".join([*threads, f"{action.kind}({action.channel},{name})"])


def _written(theory: Theory, system: ConstraintSystem) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Write a constraint system as two lists of lines: its frame with any abbreviations, and its constraints."""
    tests = [*system.equations, *system.disequations]
    [terms] = number_fresh_names([[*system.frame.values(), *[side for test in tests for side in test]]], theory)
    notation = Notation([terms], theory)
    texts = iter([notation.short(term) for term in terms])
    frame = [f"{_handle(name)} ▷ {next(texts)}" for name in system.frame]
    frame += [f"where {name} = {notation.body(term)}" for name, term in notation.definitions().items()]
    constraints = [
        f"{{{','.join(map(_handle, domain))}}} ⊢?_{unknown} {received}"
        for domain, unknown, received in system.deductions
    ]
    signs = ["=?"] * len(system.equations) + ["≠?"] * len(system.disequations)
    return tuple(frame), (*constraints, *[f"{next(texts)} {sign} {next(texts)}" for sign in signs])


def _handle(name: Term) -> str:
    return f"w{name.symbol.number}"
