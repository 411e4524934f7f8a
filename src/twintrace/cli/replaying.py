"""The work of `twintrace replay`."""

from dataclasses import replace

from twintrace import api
from twintrace.cli.job import Job, Status
from twintrace.model.errors import InputError
from twintrace.model.queries import Semantics
from twintrace.report.replays import replay_lines
from twintrace.syntax.saved import load_trace


def run(job: Job, file: str, trace_file: str, query: int | None, semantics: Semantics | None) -> None:
    """A flag overrides what was saved with the trace, which overrides the model."""
    model = api.load(file)
    saved = load_trace(trace_file, model, query)
    number = query or (1 if saved.query is None else saved.query)
    semantics = semantics or saved.semantics or model.semantics or "private"
    try:
        replay = api.replay(replace(model, semantics=semantics), saved.trace, query=number)
    except InputError as error:
        raise InputError(error.message, error.file or trace_file, hint=error.hint) from None
    job.out.show(replay_lines(model, model.queries[number - 1], semantics, replay))
    job.statuses.add(Status.ATTACK if replay.attack else Status.SUCCESS)
