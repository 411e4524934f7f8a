"""The work of `twintrace replay`."""

from dataclasses import replace
from typing import Any

from twintrace import api
from twintrace.cli.job import Job, Status
from twintrace.model.copies import asked_with_copies
from twintrace.model.errors import InputError
from twintrace.model.queries import Semantics
from twintrace.paper.inspection import inspect_query
from twintrace.report.replays import replay_lines
from twintrace.syntax.saved import load_trace


def run(
    job: Job,
    file: str,
    reading: dict[str, Any],
    trace_file: str,
    query: int | None,
    semantics: Semantics | None,
    copies: int | None,
) -> None:
    """A flag overrides what was saved with the trace, which overrides the model."""
    model = api.load(file, **reading)
    saved = load_trace(trace_file, model, query)
    number = query or (1 if saved.query is None else saved.query)
    model = replace(model, semantics=semantics or saved.semantics or model.semantics)
    try:
        replay = inspect_query(model, number, "private", saved.trace, saved.hint, copies or saved.copies)
    except InputError as error:
        raise (error if error.file else InputError(error.message, trace_file, hint=error.hint)) from None
    problem = model.problem(asked_with_copies(model, model.query(number), replay.copies), "private")
    job.out.show(replay_lines(model, problem.query, problem.semantics, replay))
    job.statuses.add(Status.ATTACK if replay.attack else Status.UNDECIDED if replay.unsettled else Status.SUCCESS)
