"""The work of `twintrace replay`."""

from dataclasses import replace
from time import monotonic
from typing import Any

from twintrace import api
from twintrace.analysis.copies import asked_with_copies
from twintrace.attacks.explanation import explain_attack, explain_runs
from twintrace.cli.job import Job, Status
from twintrace.model.errors import InputError
from twintrace.model.queries import Semantics
from twintrace.paper.inspection import inspect_query
from twintrace.report.lines import Line
from twintrace.report.replays import plain_replay_lines, replay_lines, timeout_lines
from twintrace.syntax.saved import load_trace


def run(
    job: Job,
    file: str,
    reading: dict[str, Any],
    trace_file: str,
    query: int | None,
    semantics: Semantics | None,
    copies: int | None,
    timeout: float | None,
) -> None:
    """Replay a saved trace. Flags override the settings saved with the trace, and those override the model's."""
    with job.in_time("reading this file", file):
        model = api.load(file, **reading)
    with job.in_time("reading this file", trace_file):
        saved = load_trace(trace_file, model, query)
    number = query or (1 if saved.query is None else saved.query)
    model = replace(model, semantics=semantics or saved.semantics or model.semantics)
    started = monotonic()
    try:
        with job.limited():
            replay = inspect_query(model, number, "private", saved.trace, saved.hint, copies or saved.copies, timeout)
    except TimeoutError:
        job.statuses.add(Status.UNDECIDED)
        job.text.show(timeout_lines(model, model.query(number)))
        return
    except InputError as error:
        raise (error if error.file else InputError(error.message, trace_file, hint=error.hint)) from None
    job.statuses.add(Status.ATTACK if replay.attack else Status.UNDECIDED if replay.unsettled else Status.SUCCESS)

    def plainly() -> list[Line]:
        return plain_replay_lines(model, model.query(number), replay)

    def in_full() -> list[Line]:
        problem = model.problem(asked_with_copies(model, model.query(number), replay.copies), "private")
        explanation = (
            explain_attack(model, problem.query, problem.semantics, replay.attack)
            if replay.attack
            else explain_runs(
                model, problem.query, replay.trace, {"left": replay.left.runs[0], "right": replay.right.runs[0]}
            )
        )
        return replay_lines(model, problem.query, problem.semantics, replay, explanation)

    job.signals.hold()
    job.text.show(plainly() if replay.cut_short else job.rendered(in_full, plainly, job.seconds(monotonic() - started)))
