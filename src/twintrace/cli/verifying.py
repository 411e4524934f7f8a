"""The work of `twintrace verify`."""

from collections.abc import Sequence
from typing import Any

from twintrace import api
from twintrace.cli.job import Job, Status
from twintrace.cli.outputs import inputs
from twintrace.cli.progress import ProgressLine
from twintrace.model.errors import InputError
from twintrace.model.queries import Model
from twintrace.model.results import Result
from twintrace.report.answers import Answer, Findings
from twintrace.report.lines import Line, Styled
from twintrace.report.records import Record, findings_record, plain_record, result_record
from twintrace.report.verdicts import disputed, tally
from twintrace.verification.options import check_timeout


def run(
    job: Job, files: Sequence[str], reading: dict[str, Any], report: str | None, verbose: bool, options: dict[str, Any]
) -> None:
    """Verify every file, and write out the results reached so far even after an error or a signal."""
    findings = Findings(errors=job.errors)
    page = None
    with job.interruptible():
        check_timeout(options["timeout"])
        if report is not None:
            job.reserve(report, "--report", inputs(files, reading["lib"], options["rules"]))
        page = report
        _verify(job, _load(job, files, reading), findings, verbose, options)
    job.signals.hold()
    if job.as_json:
        job.record = findings_record(findings, [_record(job, answer) for answer in findings.answers])
    elif findings.answers and len(findings.answers) + len(findings.errors) > 1:
        job.text.show([[], [Styled(tally(findings), "strong")]])
    if page is not None:
        job.save(page, _page(job, findings))


def _record(job: Job, answer: Answer) -> Record:
    return job.rendered(lambda: result_record(answer), lambda: plain_record(answer), job.seconds(answer.result.seconds))


def _page(job: Job, findings: Findings) -> str:
    from twintrace.report.page import render_page

    plain = Findings([answer.plainly() for answer in findings.answers], findings.errors)
    seconds = sum(job.seconds(answer.result.seconds) for answer in findings.answers if answer.result.attack)
    return job.rendered(
        lambda: render_page(api.with_explanations(findings)), lambda: render_page(plain), seconds or job.seconds()
    )


def _load(job: Job, files: Sequence[str], reading: dict[str, Any]) -> list[Model]:
    models = []
    for file in files:
        with job.guard(file), job.in_time("reading this file", file):
            models.append(api.load(file, **reading))
    return models


def _verify(job: Job, models: list[Model], findings: Findings, verbose: bool, options: dict[str, Any]) -> None:
    line = ProgressLine(job.err)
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
        # If the signal came between two items, this tells the batch, which then yields the remaining ones. Otherwise it
        # raises the interruption again.
        take(items.throw(interruption))
        for item in items:
            take(item)
    finally:
        line.clear()


def _show_last(job: Job, answers: list[Answer]) -> None:
    from twintrace.report.text import answer_lines

    answer = answers[-1]

    def in_full() -> list[Line]:
        answers[-1] = api.with_explanation(answer)  # The page will use the same explanation.
        return answer_lines(answers[-1])

    def plainly() -> list[Line]:
        answers[-1] = answer.plainly()  # The page must not try to explain this attack again.
        return answer_lines(answers[-1])

    with job.guard(answer.result.file):
        lines = job.rendered(in_full, plainly, job.seconds(answer.result.seconds))
        job.text.show([[], *lines] if len(answers) > 1 else lines)


def _status(result: Result) -> Status:
    if result.reason == "error" or result.refuted or disputed(result):
        return Status.INTERNAL_ERROR
    return {"holds": Status.SUCCESS, "attack": Status.ATTACK, "unknown": Status.UNDECIDED}[result.verdict]
