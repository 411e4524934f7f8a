"""The work of `twintrace verify`."""

from collections.abc import Sequence
from typing import Any

from twintrace import api
from twintrace.cli.job import Job, Status, protect_models, save
from twintrace.cli.progress import ProgressLine
from twintrace.model.errors import InputError
from twintrace.model.queries import Model
from twintrace.model.results import Result
from twintrace.report.answers import Answer, Findings
from twintrace.report.lines import Styled
from twintrace.report.records import findings_record
from twintrace.report.verdicts import disputed, tally


def run(
    job: Job, files: Sequence[str], reading: dict[str, Any], report: str | None, verbose: bool, options: dict[str, Any]
) -> None:
    """Verify every file, and write out whatever was reached, however that ends."""
    findings = Findings(errors=job.errors)
    page = None
    with job.interruptible():
        protect_models(report, "--report", [*files, *reading["lib"]])
        page = report
        _verify(job, _load(job, files, reading), findings, verbose, options)
    job.signals.hold()
    if job.as_json:
        job.record = findings_record(findings)
    elif findings.answers and len(findings.answers) + len(findings.errors) > 1:
        job.out.show([[], [Styled(tally(findings), "strong")]])
    if page is not None:
        from twintrace.report.page import render_page

        save(page, render_page(findings))


def _load(job: Job, files: Sequence[str], reading: dict[str, Any]) -> list[Model]:
    models = []
    for file in files:
        with job.guard(file):
            models.append(api.load(file, **reading))
    return models


def _verify(job: Job, models: list[Model], findings: Findings, verbose: bool, options: dict[str, Any]) -> None:
    line = ProgressLine()
    items = api.verify_each(models, progress=line.update if job.err.is_terminal else None, **options)
    known = {(model.file, model.digest): model for model in models}

    def take(item: Result | InputError) -> None:
        line.clear()
        if isinstance(item, InputError):
            job.fail(item)
            return
        findings.answers.append(Answer.of(known[item.file, item.digest], item, verbose))
        job.statuses.add(_status(item))
        if not job.as_json:
            _show_last(job, findings.answers)

    try:
        for item in items:
            with job.signals.postponed():
                take(item)
    except KeyboardInterrupt as interruption:
        take(items.throw(interruption))  # raises it again, unless it came between two items
        for item in items:
            take(item)
    finally:
        line.clear()


def _show_last(job: Job, answers: list[Answer]) -> None:
    from twintrace.report.text import answer_lines

    with job.guard(answers[-1].result.file):
        lines = answer_lines(answers[-1])
        job.out.show([[], *lines] if len(answers) > 1 else lines)


def _status(result: Result) -> Status:
    if result.reason == "error" or result.refuted or disputed(result):
        return Status.INTERNAL_ERROR
    return {"holds": Status.SUCCESS, "attack": Status.ATTACK, "unknown": Status.UNDECIDED}[result.verdict]
