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
from twintrace.report.expectations import expectation_line, standing, summary
from twintrace.report.lines import Line, Styled
from twintrace.report.records import Record, findings_record, plain_record, result_record
from twintrace.report.verdicts import disputed
from twintrace.verification.options import check_timeout


def run(
    job: Job,
    paths: Sequence[str],
    reading: dict[str, Any],
    report: str | None,
    junit: str | None,
    verbose: bool,
    options: dict[str, Any],
) -> None:
    """Verify every file, and write out the results reached so far even after an error or a signal."""
    findings = Findings(errors=job.errors)
    options["expect"] |= junit is not None
    page = table = None
    with job.interruptible():
        check_timeout(options["timeout"])
        files = job.model_files(paths, reading["lib"])
        for flag, path in (("--report", report), ("--junit", junit)):
            if path is not None:
                job.reserve(path, flag, inputs(files, reading["lib"], options["rules"]))
        page, table = report, junit
        _verify(job, _load(job, files, reading), findings, verbose, options)
    job.signals.hold()
    if job.as_json:
        job.record = findings_record(findings, [_record(job, answer) for answer in findings.answers])
    elif findings.answers and len(findings.answers) + len(findings.errors) > 1:
        job.text.show([[], [Styled(summary(findings), "strong")]])
    if table is not None:
        from twintrace.report.junit import render_junit

        with job.guard(table):
            job.save(table, render_junit(findings))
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
        if job.as_json:
            return
        if item.expected:
            job.text.show([expectation_line(item)])
        else:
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
        answers[-1] = api.with_explanation(answer)  # `--report` will reuse this explanation.
        return answer_lines(answers[-1])

    def plainly() -> list[Line]:
        answers[-1] = answer.plainly()  # `--report` must not try to explain this attack again.
        return answer_lines(answers[-1])

    with job.guard(answer.result.file):
        lines = job.rendered(in_full, plainly, job.seconds(answer.result.seconds))
        job.text.show([[], *lines] if len(answers) > 1 else lines)


def _status(result: Result) -> Status:
    if result.reason == "error" or result.refuted or disputed(result):
        return Status.INTERNAL_ERROR
    if result.expected and result.verdict != "unknown":
        return Status.SUCCESS if standing(result) == "ok" else Status.ATTACK
    return {"holds": Status.SUCCESS, "attack": Status.ATTACK, "unknown": Status.UNDECIDED}[result.verdict]
