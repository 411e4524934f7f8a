"""Finds an honest run of one side, and works out what to tell the user about it."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from twintrace.analysis.budget import Budget, BudgetSpentError
from twintrace.analysis.naming import number_fresh_names
from twintrace.attacks.forms import as_made, forms_made
from twintrace.attacks.inspection import why_it_fails
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.honest.attempts import Attempt, Attempts, Test
from twintrace.concrete.honest.near_misses import near_miss
from twintrace.concrete.honest.search import Search
from twintrace.concrete.semantics.description import describe_run, thread_labels
from twintrace.concrete.semantics.runs import Run, Step
from twintrace.concrete.semantics.threads import Ready
from twintrace.model.channels import LISTENER
from twintrace.model.explanations import Cause, ExplainedRun, Outcome
from twintrace.model.processes import Process, Replicate, nodes
from twintrace.model.properties import is_added_event, is_event_step
from twintrace.model.queries import Model, Query, Side
from twintrace.model.simulations import FailedTest, Simulation, Stop
from twintrace.model.terms import Term, handle
from twintrace.model.theory import Theory
from twintrace.model.traces import (
    NO_MESSAGE,
    Action,
    Actor,
    Chosen,
    Event,
    Handover,
    Occurrence,
    SilentStep,
    Trace,
    phase_action,
)
from twintrace.syntax.excerpts import Excerpts

UNITS_FOR_A_RUN = 500_000
UNITS_TO_IMPROVE = 100_000


class _Behind(NamedTuple):
    """A thread that does not reach its end in the honest run.

    `attempt` is its best attempt to go on, and `tests` holds the tests of that attempt. Fresh names are not numbered
    yet.
    """

    thread: Ready | None
    attempt: Attempt | None
    tests: list[Outcome]
    difference: tuple[Term, ...] = ()  # For a near miss, the two terms that keep the test from passing.


def simulate(model: Model, query: Query, side: Side, copies: int | None) -> Simulation:
    """Find an honest run of `side`, and say where each thread that does not finish stops.

    If `copies` is None, each `!` has one copy, or two if that lets more steps of the model run.
    """
    process = query.process(side)
    is_unbounded = any(isinstance(node, Replicate) for node in nodes(process))
    attempts = Attempts(model.theory, Budget(0))
    search = _searched(attempts, process, copies or 1)
    if copies is None and is_unbounded and search.is_finished and search.best.stops():
        wider = _searched(attempts, process, 2)
        search = wider if wider.is_finished and wider.best.score()[0] > search.best.score()[0] else search
    attempts.budget.left = UNITS_FOR_A_RUN
    behind = _behind(attempts, search)
    trace, run = _recorded(model.theory, search)
    shown = _shown_forms(model.theory, run, search, behind)
    events, silent = _described(model.theory, run, shown)
    labels, excerpts = thread_labels(run), Excerpts(model)
    behind = [each._replace(tests=[_with_terms(outcome, shown) for outcome in each.tests]) for each in behind]
    stops = tuple([_stop(each, labels, shown, excerpts) for each in behind])
    tests = [outcome for each in behind for outcome in each.tests]
    tests += [Outcome(stop.origin, Cause("differ", stop.difference)) for stop in stops if stop.near_miss]
    explained = ExplainedRun.as_recorded(events, silent, tests)
    bound, is_cut = search.copies if is_unbounded else None, not search.is_finished
    file, digest = model.file, model.digest
    return Simulation(file, query.number, side, bound, trace, events, silent, stops, is_cut, explained, digest)


def _searched(attempts: Attempts, process: Process, copies: int) -> Search:
    search = Search(attempts, process, copies)
    with suppress(BudgetSpentError):
        attempts.budget.left = UNITS_FOR_A_RUN
        search.finish()
        attempts.budget.left = UNITS_TO_IMPROVE
        runs = search.improvements()
        while search.best.stops() and next(runs, None) is not None:
            pass
    return search


def _behind(attempts: Attempts, search: Search) -> list[_Behind]:
    """The threads that do not finish in the best run.

    Those with a near miss come first, since the others are often only waiting for them.
    """

    def closest(thread: Ready, tried: list[Attempt]) -> _Behind:
        near: dict[Attempt, tuple[Term, ...]] = {}
        with suppress(BudgetSpentError):
            near.update((each, miss.difference) for each in tried if (miss := near_miss(attempts, each)))
        best = max(tried, key=lambda a: (a in near, a.is_from_other_role(), a.checks, len(a.tests)), default=None)
        return _Behind(thread, best, _outcomes(best.tests), near.get(best, ())) if best else _Behind(thread, None, [])

    run = search.best
    found = [_Behind(None, None, _outcomes(tests)) for tests in search.failed_at_start]
    found += [closest(step.thread, [step]) for step in run.state.steps if not step.accepted]
    found += [closest(thread, tried) for thread, tried in run.behind.items() if thread.process.origin.role != LISTENER]
    return sorted(found, key=lambda one: (not one.difference, not one.tests, one.thread.place if one.thread else ()))


def _outcomes(tests: tuple[Test, ...]) -> list[Outcome]:
    """The outcome of each of `tests`. A failed comparison counts as failed even if the thread has an `else`."""
    return [Outcome(test.process.origin, why_it_fails(test.process, test.values)) for test in tests]


def _recorded(theory: Theory, search: Search) -> tuple[Trace, Run]:
    """The attacker's actions in the best run, and that run as the ground semantics records one."""
    state, frame = search.best.state, Frame.empty(theory)
    handles = {step: handle(number) for number, step in enumerate(state.heard, 1)}
    trace: list[Action] = []
    last: Step | None = None
    for step in state.steps:
        thread, source = step.thread, step.source
        if thread.phase > (last.phase if last else 0):
            trace.append(phase_action(thread.phase))
            last = Step(last, (), NO_MESSAGE, True, thread.phase)
        if thread.is_at_table or is_event_step(thread.process):
            last = Step(last, (thread,), step.message, False, thread.phase, source.thread if source else None)
        elif source and source not in handles:
            last = Step(last, (source.thread, thread), step.message, False, thread.phase)
        elif step in handles or not thread.message:
            channel = frame.deduce(thread.channel)
            assert channel
            recipe = None if thread.message else handles[source] if source else step.message
            trace.append(Action("in" if recipe else "out", channel, recipe))
            last = Step(last, (thread,), step.message, True, thread.phase)
            frame = frame if recipe else frame.extended(step.message)
    return tuple(trace), Run(tuple(search.best.behind), frame, last, state.phase)


def _shown_forms(theory: Theory, run: Run, search: Search, behind: list[_Behind]) -> dict[Term, Term]:
    """Each term to be shown, with its fresh names numbered, and in the form in which a thread first built it."""
    steps = run.steps()
    terms = [step.message for step in steps if step.visible]
    terms += [term for step in steps if not step.visible for term in (step.actors[0].channel, step.message)]
    terms += [each.attempt.message for each in behind if each.attempt]
    terms += [term for each in behind for _, cause in each.tests if cause for term in cause.terms]
    terms += [term for each in behind for term in each.difference]
    made: dict[Term, Term] = {}
    for attempt in [*search.best.state.steps, *[each.attempt for each in behind if each.attempt]]:
        for values in (attempt.thread.values, *[test.values for test in attempt.tests[-1:]]):
            made = forms_made(theory, values) | made
    return dict(zip(terms, number_fresh_names([as_made(terms, made)], theory)[0], strict=True))


def _described(theory: Theory, run: Run, shown: dict[Term, Term]) -> tuple[tuple[Event, ...], tuple[SilentStep, ...]]:
    """The events and the silent steps of `run`, with each term replaced by its display form, `shown[term]`."""
    description = describe_run(theory, run, keep_unused=True)
    visible, hidden = ([step for step in run.steps() if step.visible == wanted] for wanted in (True, False))
    events = [replace(e, message=shown[step.message]) for e, step in zip(description.events, visible, strict=True)]
    steps = iter(hidden)
    silent: list[SilentStep] = []
    for each in description.silent:
        if isinstance(each, Chosen):
            silent.append(each)
            continue
        step = next(steps)
        if isinstance(each, Handover):
            silent.append(replace(each, channel=shown[step.actors[0].channel], message=shown[step.message]))
        elif isinstance(each, Occurrence):
            silent += [] if is_added_event(each.event.symbol) else [replace(each, event=shown[step.message])]
        else:
            silent.append(replace(each, row=each.row and shown[step.message]))
    return tuple(events), tuple(silent)


def _with_terms(outcome: Outcome, shown: dict[Term, Term]) -> Outcome:
    cause = outcome.cause
    return Outcome(outcome.origin, cause and cause._replace(terms=tuple([shown[term] for term in cause.terms])))


def _stop(behind: _Behind, labels: dict[Ready, str], shown: dict[Term, Term], excerpts: Excerpts) -> Stop:
    thread, attempt, outcomes, difference = behind
    origin = thread.process.origin if thread else outcomes[-1].origin
    label = labels[thread] if thread else origin.role or "thread"
    if not outcomes:
        return Stop(label, origin, "no receiver" if thread and thread.message else "no message")
    failed = [FailedTest(at, excerpts.excerpt(at), cause.kind, cause.terms) for at, cause in outcomes if cause]
    pair = tuple([shown[term] for term in difference])
    stop = Stop(label, origin, "test", tuple(failed), difference=pair, shown_tests=len(outcomes))
    if attempt is None or attempt.source is None:
        return stop
    sent = attempt.source
    sender = Actor(labels[sent.thread], sent.origin, sent.thread.place)
    return replace(stop, message=shown[attempt.message], sender=sender)
