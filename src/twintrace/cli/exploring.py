"""The work of `twintrace explore`."""

from contextlib import nullcontext
from dataclasses import dataclass

from twintrace import api
from twintrace.cli.job import Job, OutOfTimeError, Status
from twintrace.cli.outputs import inputs
from twintrace.model.queries import Language, Model, Side
from twintrace.model.results import Exploration, OutOfMemoryError
from twintrace.report.dot import render_dot
from twintrace.report.explorations import Comparison, Outcome, exploration_record, listing_lines, table_lines
from twintrace.report.lines import Line, Styled
from twintrace.report.verdicts import label

RULE_SETS = ("plain", "compressed", "second-order", "first-order")
# The default time for a rule set that is shown only for comparison. `plain` may never finish.
COMPARISON_SECONDS = 10.0


@dataclass(frozen=True, slots=True)
class Request:
    file: str
    language: Language | None
    lib: tuple[str, ...]
    query: int
    side: Side
    rules: str | None
    listing: bool
    timeout: float | None
    dot: str | None
    copies: int | None


def run(job: Job, request: Request) -> None:
    if request.dot:
        job.reserve(request.dot, "--dot", inputs([request.file], request.lib, request.rules))
    with job.in_time("reading this file", request.file):
        model = api.load(request.file, language=request.language, lib=request.lib)
    chosen = request.rules or "first-order"
    comparison: dict[str, Outcome] = dict.fromkeys([chosen] if request.rules else RULE_SETS)
    found = comparison[chosen] = _explore(model, request, chosen, request.listing or bool(request.dot), request.timeout)
    if not isinstance(found, Exploration):
        job.statuses.add(Status.UNDECIDED)
    else:
        if request.dot:
            with job.guard(request.dot):
                with job.in_time("drawing the tree", request.dot):
                    drawing = render_dot(found)
                job.save(request.dot, drawing)
        with job.interruptible():
            for rules in [rules for rules in reversed(comparison) if rules != chosen]:
                comparison[rules] = _explore(model, request, rules, False, request.timeout or COMPARISON_SECONDS)
    with job.guard(request.file):
        try:
            _show(job, model, request, comparison, chosen, request.listing)
        except OutOfTimeError:
            _show(job, model, request, comparison, chosen, listing=False)
            raise


def _show(job: Job, model: Model, request: Request, comparison: Comparison, chosen: str, listing: bool) -> None:
    found = comparison[chosen]
    with job.in_time("listing the traces", request.file) if listing else nullcontext():
        if job.as_json:
            job.record = exploration_record(comparison, chosen, listing)
            return
        traces = listing_lines(found) if isinstance(found, Exploration) and listing else []
    job.text.show([_heading(model, request), [], *traces, *table_lines(comparison)])


def _explore(model: Model, request: Request, rules: str, listing: bool, timeout: float | None) -> Outcome:
    try:
        query, side, copies = request.query, request.side, request.copies
        return api.explore(model, query=query, side=side, rules=rules, listing=listing, timeout=timeout, copies=copies)
    except OutOfMemoryError as error:
        return error
    except TimeoutError:
        return None


def _heading(model: Model, request: Request) -> Line:
    process = label(model.queries[request.query - 1], request.side)
    return [Styled(f"{model.file}, query {request.query}: ", "strong"), f"symbolic traces of {process}"]
