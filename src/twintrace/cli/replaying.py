"""The work of `twintrace replay`."""

from dataclasses import dataclass, replace
from functools import partial
from time import monotonic

from twintrace import api
from twintrace.cli.job import Job, Status
from twintrace.cli.outputs import inputs
from twintrace.model.errors import InputError
from twintrace.model.queries import Language, Model, Semantics
from twintrace.paper.inspection import timed_out
from twintrace.report.lines import Line
from twintrace.report.replay_records import plain_replay_record, replay_record
from twintrace.report.replays import Replayed, replay_lines
from twintrace.syntax.saved import TraceFile
from twintrace.syntax.xor import UndeclaredXorError
from twintrace.verification.replaying import explain_replay, replay_saved

_STATUSES = {"attack": Status.ATTACK, "unknown": Status.UNDECIDED, "no attack": Status.SUCCESS}


@dataclass(frozen=True, slots=True)
class Request:
    """The command's arguments and flags."""

    file: str
    trace: str
    language: Language | None
    lib: tuple[str, ...]
    xor: str | None
    query: int | None
    semantics: Semantics | None
    copies: int | None
    timeout: float | None
    report: str | None


def run(job: Job, request: Request) -> None:
    """Replay a saved trace. Once there is a verdict, every output has it, even if there is no time to explain it."""
    if request.report is not None:
        job.reserve(request.report, "--report", inputs([request.file, request.trace], request.lib, None))
    plain, spent = _replayed(job, request)
    job.statuses.add(_STATUSES[plain.replay.verdict])
    job.signals.hold()
    seconds = job.seconds(spent)
    explained = plain

    def in_full() -> list[Line]:
        nonlocal explained  # `--report` will reuse this explanation.
        explained = replace(plain, explanation=explain_replay(plain.model, plain.replay))
        return replay_lines(explained)

    if job.as_json:
        job.record = job.rendered(lambda: replay_record(plain), lambda: plain_replay_record(plain), seconds)
    if not job.as_json or request.report is not None:
        lines = job.rendered(in_full, lambda: replay_lines(plain), seconds)
        if not job.as_json:
            job.text.show(lines)
    if request.report is not None:
        from twintrace.report.replay_page import render_replay_page

        page = job.rendered(lambda: render_replay_page(explained), lambda: render_replay_page(plain), seconds)
        job.save(request.report, page)


def _model(request: Request, saved_xor: str | None) -> Model:
    """The model, under the `--xor` that is given or saved. A repaired model may no longer have the saved function."""
    load = partial(api.load, request.file, language=request.language, lib=request.lib)
    try:
        return load(xor=saved_xor if request.xor is None else request.xor)
    except UndeclaredXorError:
        if request.xor is not None or request.file == "-":
            raise
        return load()


def _replayed(job: Job, request: Request) -> tuple[Replayed, float]:
    """The replay, and the time that it took. Flags override the saved settings, which override the model's."""
    with job.in_time("reading this file", request.trace):
        file = TraceFile(request.trace, request.file, request.query)
    with job.in_time("reading this file", request.file):
        model = _model(request, file.xor)
    with job.in_time("reading this file", request.trace):
        saved = file.trace(model)
    number = request.query or (1 if saved.query is None else saved.query)
    model = replace(model, semantics=request.semantics or saved.semantics or model.semantics)
    copies, started = request.copies or saved.copies, monotonic()
    try:
        with job.limited():
            replay = replay_saved(model, number, "private", saved, copies, request.timeout)
    except TimeoutError:
        replay = timed_out(model, number, "private", saved.trace, copies)
    except InputError as error:
        raise (error if error.file else InputError(error.message, request.trace, hint=error.hint)) from None
    return Replayed(model, replay), monotonic() - started
