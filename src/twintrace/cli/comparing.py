"""`twintrace compare`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from twintrace.cli.shared import (
    SEMANTICS,
    Command,
    copies_option,
    json_flag,
    language_option,
    lib_option,
    running,
    xor_option,
)

if TYPE_CHECKING:
    from twintrace.cli.job import Job
    from twintrace.model.comparisons import ComparedQuery
    from twintrace.model.queries import Language, Model
    from twintrace.report.lines import Line
    from twintrace.report.records import Record


@click.command(cls=Command, short_help="Set the verdicts beside those of other tools or rule sets.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--with",
    "with_",
    multiple=True,
    required=True,
    metavar="DECIDER",
    help="reference, a rule set, deepsec=BINARY or proverif=BINARY. May be repeated.",
)
@language_option
@lib_option
@xor_option
@click.option("--timeout", type=float, metavar="SECONDS", help="For each decider on each query.  [default: 60]")
@copies_option
@click.option("--semantics", type=SEMANTICS, default="private", show_default=True, help="For files that set none.")
@json_flag
def compare(
    files: tuple[str, ...], with_: tuple[str, ...], language: Language | None, as_json: bool, **options: Any
) -> None:
    """Ask twintrace and each DECIDER about each query in each FILE. A folder stands for the models under it.

    Exit with status 1 if one says that a query holds, and another that it has an attack.
    """
    with running(prolog=True, timeout=options["timeout"], as_json=as_json) as job:
        _run(job, files, with_, language, options)


def _run(
    job: Job, files: Sequence[str], with_: Sequence[str], language: Language | None, options: dict[str, Any]
) -> None:
    """Write out the rows reached so far, even after an error or a signal."""
    from twintrace import api
    from twintrace.cli.job import Status
    from twintrace.report.comparisons import Table, comparison_record, tally
    from twintrace.report.lines import Styled

    job.record |= {"results": [], "errors": []}
    xor = options.pop("xor")
    panel = api.panel(with_, **options)
    models = _load(job, files, language, options["lib"], xor)
    table = Table(models, list(panel.deciders))
    rows: list[tuple[Model, ComparedQuery]] = []
    with job.interruptible():
        for model in models:
            for row in panel.compare([model]):
                with job.signals.postponed():
                    if not job.as_json:
                        job.text.show(([] if rows else [table.heading()]) + table.lines(row))
                    rows.append((model, row))
                    job.statuses.add(Status.ATTACK if row.conflict else Status.SUCCESS)
                    job.statuses.add(Status.INTERNAL_ERROR if row.has_internal_error else Status.SUCCESS)
    job.signals.hold()
    if job.as_json:
        job.record["results"] = [comparison_record(row, _attack_record(job, model, row)) for model, row in rows]
    elif rows:
        for model, row in rows:
            if row.conflict:
                job.text.show([[], *_conflict_lines(job, model, row)])
        job.text.show([[], [Styled(tally([row for _, row in rows]), "strong")]])


def _load(
    job: Job, paths: Sequence[str], language: Language | None, lib: Sequence[str], xor: str | None
) -> list[Model]:
    from twintrace import api

    models = []
    for file in job.model_files(paths, lib):
        with job.guard(file), job.in_time("reading this file", file):
            models.append(api.load(file, language=language, lib=lib, xor=xor))
    return models


def _attack_record(job: Job, model: Model, row: ComparedQuery) -> Record | None:
    from twintrace.report.answers import Answer
    from twintrace.report.records import plain_record, result_record

    if row.settled_by is None:
        return None
    answer = Answer.of(model, row.settled_by, verbose=False)
    return job.rendered(lambda: result_record(answer), lambda: plain_record(answer), job.seconds())


def _conflict_lines(job: Job, model: Model, row: ComparedQuery) -> list[Line]:
    from twintrace import api
    from twintrace.report.answers import Answer
    from twintrace.report.comparisons import conflict_lines
    from twintrace.report.text import answer_lines

    if row.settled_by is None:
        return conflict_lines(row)
    answer = Answer.of(model, row.settled_by, verbose=False)
    attack = job.rendered(
        lambda: answer_lines(api.with_explanation(answer)), lambda: answer_lines(answer.plainly()), job.seconds()
    )
    return [*conflict_lines(row), [], *attack]
