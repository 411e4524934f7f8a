"""The work of `twintrace explore`."""

import os
from contextlib import nullcontext
from dataclasses import dataclass

from twintrace import api
from twintrace.cli import outputs
from twintrace.cli.job import Job, OutOfTimeError, Status
from twintrace.model.errors import InputError
from twintrace.model.explorations import Exploration, OutOfMemoryError
from twintrace.model.queries import Language, Model, Side
from twintrace.report.dot import render_dot
from twintrace.report.explorations import (
    Outcome,
    csv_text,
    exploration_record,
    listing_lines,
    models_record,
    summary_lines,
    table_lines,
)
from twintrace.report.lines import Line, Styled
from twintrace.report.plots import check_plot, render_plot
from twintrace.report.records import Record
from twintrace.report.verdicts import label
from twintrace.verification.options import check_timeout
from twintrace.verification.rule_files import find_rules

RULE_SETS = ("plain", "compressed", "second-order", "first-order")
# The default time for a rule set that is shown only for comparison. `plain` may never finish.
COMPARISON_SECONDS = 10.0


@dataclass(frozen=True, slots=True)
class Request:
    files: tuple[str, ...]
    language: Language | None
    lib: tuple[str, ...]
    xor: str | None
    query: int
    side: Side
    rules: tuple[str, ...]
    listing: bool
    timeout: float | None
    dot: str | None
    csv: str | None
    plot: str | None
    copies: int | None


def run(job: Job, request: Request) -> None:
    """Explore every model, and write out the counts reached so far even after an error or a signal."""
    check_timeout(request.timeout)
    files = list(dict.fromkeys(job.model_files(request.files, request.lib)))
    _reserve_outputs(job, request, files)
    for rules in request.rules:
        find_rules(rules)
    explorer = _Explorer(job, request)
    with job.interruptible():
        for file in files:
            with job.guard(file):
                explorer.explore(file)
            # A fault in a rule file would come again with every model.
            if Status.INTERRUPTED in job.statuses or any(error.file in request.rules for error in job.errors):
                break
    comparisons = explorer.comparisons
    # The form of the JSON depends on the arguments alone, and not on how many models a folder has.
    if len(request.files) > 1 or files != list(request.files):
        job.record = models_record(explorer.records)
    elif explorer.records:
        [job.record] = explorer.records.values()
    if len(comparisons) > 1 and not job.as_json:
        job.text.show([[], *summary_lines(comparisons)])
    if request.csv is not None and comparisons:
        with job.guard(request.csv):
            job.save(request.csv, csv_text(comparisons))
    if request.plot is not None and comparisons:
        with job.guard(request.plot):
            outputs.save(request.plot, render_plot(comparisons, _image_format(request.plot)))


def _reserve_outputs(job: Job, request: Request, files: list[str]) -> None:
    if request.dot and len(files) > 1:
        raise InputError("--dot draws the tree of one model", hint="give one file, or use --plot")
    read = [file for rules in request.rules or [None] for file in outputs.inputs(files, request.lib, rules)]
    taken: dict[str, str] = {}
    for flag, path in (("--dot", request.dot or None), ("--csv", request.csv), ("--plot", request.plot)):
        if path is not None:
            job.reserve(path, flag, read)
            if (other := taken.setdefault(os.path.realpath(path), flag)) != flag:
                raise InputError(f"{other} and {flag} would write the same file", path, hint="give each its own")
    if request.plot is not None:
        check_plot(_image_format(request.plot))


def _image_format(path: str) -> str:
    return os.path.basename(path).rpartition(".")[2].lower()


class _Explorer:
    """Explores and shows one model after another. `chosen` is the rule set whose traces are listed and drawn."""

    def __init__(self, job: Job, request: Request) -> None:
        self.comparisons: dict[str, dict[str, Outcome]] = {}
        self.records: dict[str, Record] = {}
        self._job = job
        self._request = request
        self._chosen = (request.rules or RULE_SETS)[-1]

    def explore(self, file: str) -> None:
        job, request = self._job, self._request
        with job.in_time("reading this file", file):
            model = api.load(file, language=request.language, lib=request.lib, xor=request.xor)
        found = _explore(model, request, self._chosen, request.listing or bool(request.dot), request.timeout)
        comparison: dict[str, Outcome] = dict.fromkeys(request.rules or RULE_SETS)
        comparison[self._chosen] = found
        self.comparisons[file] = comparison
        if not isinstance(found, Exploration):
            job.statuses.add(Status.UNDECIDED)
        elif request.dot:
            with job.guard(request.dot):
                with job.in_time("drawing the tree", request.dot):
                    drawing = render_dot(found)
                job.save(request.dot, drawing)
        if request.rules or isinstance(found, Exploration):
            with job.interruptible():
                self._compare(model, comparison)
        try:
            self._show(model, file, request.listing)
        except OutOfTimeError:
            self._show(model, file, listing=False)
            raise

    def _compare(self, model: Model, comparison: dict[str, Outcome]) -> None:
        """A set that the user has named gets the time that the chosen one does, and counts for the exit status."""
        request = self._request
        timeout = request.timeout if request.rules else request.timeout or COMPARISON_SECONDS
        for rules in [rules for rules in reversed(comparison) if rules != self._chosen]:
            try:
                comparison[rules] = _explore(model, request, rules, False, timeout)
            except InputError as error:
                self._job.fail(error)
                del comparison[rules]
                continue
            if request.rules and not isinstance(comparison[rules], Exploration):
                self._job.statuses.add(Status.UNDECIDED)

    def _show(self, model: Model, file: str, listing: bool) -> None:
        job, comparison = self._job, self.comparisons[file]
        found = comparison[self._chosen]
        with job.in_time("listing the traces", file) if listing else nullcontext():
            if job.as_json:
                self.records[file] = exploration_record(comparison, self._chosen, listing)
                return
            traces = listing_lines(found) if isinstance(found, Exploration) and listing else []
        gap: list[Line] = [[]] if len(self.comparisons) > 1 else []
        job.text.show([*gap, _heading(model, self._request), [], *traces, *table_lines(comparison)])


def _explore(model: Model, request: Request, rules: str, listing: bool, timeout: float | None) -> Outcome:
    try:
        query, side, copies = request.query, request.side, request.copies
        return api.explore(model, query=query, side=side, rules=rules, listing=listing, timeout=timeout, copies=copies)
    except OutOfMemoryError as error:
        return error
    except TimeoutError:
        return None


def _heading(model: Model, request: Request) -> Line:
    process = label(model.query(request.query), request.side)
    return [Styled(f"{model.file}, query {request.query}: ", "strong"), f"symbolic traces of {process}"]
