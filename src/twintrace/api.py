"""The functions that `twintrace` exports. Each imports what it needs when called, so that the command starts fast."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, get_args

from twintrace import arguments
from twintrace.model.errors import InputError
from twintrace.model.queries import Language, Model, Semantics, Side
from twintrace.model.results import Engine, Progress, Result
from twintrace.model.terms import Term
from twintrace.model.traces import Action, Attack, Distinguisher, Trace

if TYPE_CHECKING:
    from twintrace.model.audits import Audit
    from twintrace.model.comparisons import ComparedQuery, PeerName
    from twintrace.model.explorations import Exploration
    from twintrace.model.simulations import Simulation
    from twintrace.paper.inspection import Replay
    from twintrace.report.answers import Answer, Findings
    from twintrace.report.explorations import Comparisons
    from twintrace.report.replays import Replayed
    from twintrace.syntax.saved import SavedTrace
    from twintrace.verification.comparing import Panel

Models = Model | Iterable[Model]
Paths = Iterable[str | os.PathLike[str]]
Results = Result | InputError | Iterable[Result | InputError]

_MAKE_A_MODEL = "make a Model with twintrace.load or parse"


class VerifyOptions(TypedDict, total=False):
    """The flags of `twintrace verify`, and a function to call now and then while a query runs."""

    engine: Engine | Literal["auto"]
    rules: str | os.PathLike[str] | None
    timeout: float | None
    semantics: Semantics
    check: bool
    cross_check: bool
    jobs: int | None
    scheduler: str | None
    copies: int | None
    queries: Iterable[int] | Literal["all"] | None
    expect: bool
    progress: Callable[[Progress], None] | None


def load(
    path: str | os.PathLike[str], *, language: Language | None = None, lib: Paths = (), xor: str | None = None
) -> Model:
    """Read and check the model in a file; `-` is standard input. Raises `InputError`.

    Without `language`, a `.pv` file is ProVerif's. `lib` lists the libraries that such a model needs, in order.
    `xor` names a function of two arguments to read as exclusive or.
    """
    from twintrace.syntax import reader

    file = arguments.path_text("path", path)
    return reader.load(
        path if isinstance(path, os.PathLike) and file == "-" else file, *_reading(language, lib), _xor(xor)
    )


def parse(
    text: str, file: str = "<text>", *, language: Language | None = None, lib: Paths = (), xor: str | None = None
) -> Model:
    """As `load`, for the model in `text`, which errors and results call `file`. Raises `InputError`."""
    from twintrace.syntax import reader

    if not isinstance(text, str | bytes | bytearray):
        raise arguments.wrong("text", text, "a string", "twintrace.load reads a file")
    data = text if isinstance(text, str) else bytes(text)
    return reader.parse(data, arguments.path_text("file", file), *_reading(language, lib), _xor(xor))


def model_files(paths: Paths, *, lib: Paths = ()) -> list[str]:
    """The paths, with each folder replaced by the models under it, apart from `lib`. Raises `InputError`."""
    from twintrace.syntax import reader

    listed = arguments.list_of("paths", paths, object, "", "write [path]")
    return reader.model_files([arguments.path_text("a path", path) for path in listed], _reading(None, lib)[1])


def verify(model: Model, **options: Unpack[VerifyOptions]) -> list[Result]:
    """The result of each query of `model`. Raises `InputError` for a bad option or a refused query."""
    results = []
    for item in list(verify_each([_checked(model)], **options)):
        if isinstance(item, InputError):
            raise item
        results.append(item)
    return results


def verify_each(
    models: Iterable[Model], **options: Unpack[VerifyOptions]
) -> Generator[Result | InputError, None, None]:
    """Yield one item per query, in order, each as soon as it is known. An `InputError` item is a refused query."""
    from twintrace.verification.batch import verify_all
    from twintrace.verification.options import Options

    settings: dict[str, Any] = dict(options)
    progress = settings.pop("progress", None)
    if progress and not callable(progress):
        raise arguments.wrong("progress", progress, "a function, or None")
    if arguments.flag("expect", settings.pop("expect", False)):
        from twintrace.verification.expecting import verify_expecting

        return verify_expecting(_all_checked(models), Options.given(settings), progress or None)
    return verify_all(_all_checked(models), Options.given(settings), progress or None)


def explore(
    model: Model,
    *,
    query: int = 1,
    side: Side = "left",
    rules: str | os.PathLike[str] = "first-order",
    listing: bool = False,
    timeout: float | None = None,
    copies: int | None = None,
) -> Exploration:
    """Count the symbolic traces of one process, and with `listing` list them. Raises `InputError`, `TimeoutError`."""
    from twintrace.verification import exploration

    return exploration.explore(
        _checked(model),
        arguments.whole("query", query),
        side,
        arguments.path_text("rules", rules),
        arguments.flag("listing", listing),
        arguments.seconds("timeout", timeout),
        None if copies is None else arguments.whole("copies", copies),
    )


def audit(rules: str | os.PathLike[str], *, blocks: int = 4, timeout: float | None = None) -> Audit:
    """Look for the smallest model on which a rule set loses an attack. Raises `InputError`, `TimeoutError`."""
    from twintrace.verification.auditing import auditor

    return auditor.audit(
        arguments.path_text("rules", rules), arguments.whole("blocks", blocks), arguments.seconds("timeout", timeout)
    )


def simulate(
    model: Model, *, query: int = 1, side: Side = "left", copies: int | None = None, timeout: float | None = None
) -> Simulation:
    """An honest run of one side, and the threads that stay behind in it. Raises `InputError`, `TimeoutError`."""
    from twintrace.verification.simulating import simulated

    number, seconds = arguments.whole("query", query), arguments.seconds("timeout", timeout)
    bound = None if copies is None else arguments.whole("copies", copies)
    return simulated(_checked(model), number, side, bound, seconds)


def load_trace(path: str | os.PathLike[str], model: Model, *, query: int | None = None) -> SavedTrace:
    """Read a saved trace over the symbols of `model`. `query` picks one of several attacks. Raises `InputError`."""
    from twintrace.syntax import saved

    number = None if query is None else arguments.whole("query", query)
    return saved.load_trace(arguments.path_text("path", path), _checked(model), number)


def replay(
    model: Model,
    trace: Attack | SavedTrace | Trace,
    *,
    query: int | None = None,
    semantics: Semantics | None = None,
    copies: int | None = None,
    timeout: float | None = None,
) -> Replay:
    """Run a trace on both sides of a query. `semantics` is for a model that sets none. Raises `InputError`.

    `copies` bounds each `!`. By default all three are as saved with the trace, or else the first query, `private`, and
    any number of copies. Raises `TimeoutError` if there is no verdict after `timeout` seconds.
    """
    from twintrace.model.hints import hint_of
    from twintrace.syntax.saved import SavedTrace, check_xor
    from twintrace.verification.options import one_of
    from twintrace.verification.replaying import replay_saved

    model = _checked(model)
    if isinstance(trace, Attack):
        trace = SavedTrace(trace.trace, None, None, hint_of(trace))
    elif not isinstance(trace, SavedTrace):
        trace = SavedTrace(_actions(trace), None, None)
    check_xor(trace.xor, model)
    if query is None:
        query = 1 if trace.query is None else trace.query
    if semantics is None:
        model, semantics = replace(model, semantics=trace.semantics or model.semantics), "private"
    one_of("semantics", semantics, get_args(Semantics))
    copies = trace.copies if copies is None else arguments.whole("copies", copies)
    if copies is not None and copies < 1:
        raise InputError(f"copies must be at least 1, not {copies}")
    number, seconds = arguments.whole("query", query), arguments.seconds("timeout", timeout)
    return replay_saved(model, number, semantics, trace, copies, seconds)


def export(
    model: Model, to: PeerName, *, query: int | None = None, semantics: Semantics = "private", copies: int | None = None
) -> str:
    """The model, or one query, in a peer's language. Raises `InputError` for a construct that this language lacks."""
    from twintrace.verification.options import Options, one_of
    from twintrace.writers import exporting

    one_of("target", to, ("deepsec", "proverif"))
    options = Options.given({"semantics": semantics, "copies": copies})
    number = None if query is None else arguments.whole("query", query)
    return exporting.export(_checked(model), to, number, options.semantics, options.copies).text


def compare(
    models: Models,
    with_: Iterable[str],
    *,
    timeout: float | None = None,
    semantics: Semantics = "private",
    copies: int | None = None,
    lib: Paths = (),
) -> Iterator[ComparedQuery]:
    """Yield, for each query, what twintrace and each decider in `with_` say of it. Raises `InputError`.

    `lib` lists the libraries with which the models were read, which ProVerif needs too.
    """
    checked = _all_checked([models] if isinstance(models, Model) else models)
    return panel(with_, timeout=timeout, semantics=semantics, copies=copies, lib=lib).compare(checked)


def panel(with_: Iterable[str], *, lib: Paths, **options: Any) -> Panel:
    """The deciders of `compare`. Not exported."""
    from twintrace.verification.comparing import Panel
    from twintrace.verification.options import Options

    deciders = arguments.list_of("with_", with_, object, "", 'write ["reference"]')
    names = [arguments.path_text("a decider", name) for name in deciders]
    return Panel.of(names, Options.given(options), _reading(None, lib)[1])


def distinguish(declarations: Model | str, left: Sequence[str], right: Sequence[str]) -> Distinguisher | None:
    """A test that tells two frames apart, or None if they are statically equivalent. Raises `InputError`.

    A frame is a list of terms over `declarations`, which is a model or the text of one without processes. Raises
    `IncompleteError` if no test is found, but a rule may hide one.
    """
    from twintrace.algebra import rewriting
    from twintrace.concrete.attacker import equivalence
    from twintrace.syntax import frames

    if not isinstance(declarations, Model | str):
        raise arguments.wrong("declarations", declarations, "a Model or a string")
    theory = frames.read_declarations(declarations) if isinstance(declarations, str) else declarations.theory
    messages = [
        frames.read_frame(theory, texts, name, lambda term: rewriting.evaluate(theory, term, {}))
        for name, texts in (("left", left), ("right", right))
    ]
    return equivalence.distinguish(theory, *messages)


def to_text(models: Models, results: Results | Replay | Simulation, *, verbose: bool = False) -> str:
    """What the command prints for `results`, which are of `models`, without colour. Raises `InputError`."""
    from twintrace.report.plain import plain_text, render_text
    from twintrace.report.replays import replay_lines
    from twintrace.report.simulations import simulation_lines

    if simulated := _simulated(models, results):
        return plain_text(simulation_lines(*simulated))
    if replayed := _replayed(models, results, explained=True):
        return plain_text(replay_lines(replayed))
    return render_text(with_explanations(_findings(models, results, verbose)))


def to_json(models: Models, results: Results | Replay | Simulation) -> str:
    """What `--json` prints for `results`, which are of `models`. Raises `InputError`."""
    import json

    from twintrace.report.records import findings_record
    from twintrace.report.replay_records import replay_record
    from twintrace.report.simulations import simulation_record

    if simulated := _simulated(models, results):
        return json.dumps(simulation_record(*simulated), indent=2) + "\n"
    if replayed := _replayed(models, results, explained=False):
        return json.dumps(replay_record(replayed), indent=2) + "\n"
    return json.dumps(findings_record(_findings(models, results, False)), indent=2) + "\n"


def to_html(models: Models, results: Results | Replay | Simulation, *, verbose: bool = False) -> str:
    """The page that `--report` writes for `results`, which are of `models`. Raises `InputError`."""
    from twintrace.report.page import render_page
    from twintrace.report.replay_page import render_replay_page
    from twintrace.report.simulations import simulation_page

    if simulated := _simulated(models, results):
        return simulation_page(*simulated)
    if replayed := _replayed(models, results, explained=True):
        return render_replay_page(replayed)
    return render_page(with_explanations(_findings(models, results, verbose)))


def to_junit(models: Models, results: Results) -> str:
    """What `twintrace verify --junit` writes for `results`, which are of `models`. Raises `InputError`."""
    from twintrace.report.junit import render_junit

    return render_junit(_findings(models, results, False))


def to_csv(explorations: Iterable[Exploration]) -> str:
    """What `twintrace explore --csv` writes for `explorations`. Raises `InputError`."""
    from twintrace.report.explorations import csv_text

    return csv_text(_comparisons(explorations))


def to_plot(explorations: Iterable[Exploration], *, format: str = "png") -> bytes:
    """The image of `twintrace explore --plot`, as `png`, `svg` or `pdf`. Raises `InputError`."""
    from twintrace.report.plots import render_plot

    return render_plot(_comparisons(explorations), format)


def with_explanation(answer: Answer) -> Answer:
    """Add what the text and the page need to show the answer's attack, unless it is there already. Not exported.

    This runs both sides again, so it may take long, and it raises `TimeoutError` at a deadline.
    """
    if answer.result.attack is None or answer.explanation:
        return answer
    if answer.result.attack.violation:
        from twintrace.attacks.additions import with_additions
        from twintrace.model.explanations import Explanation

        explanation = Explanation.of_violation(answer.result.attack)
        return replace(answer, explanation=with_additions(answer.model.theory, explanation))
    from twintrace.attacks.explanation import explain_attack

    return replace(
        answer, explanation=explain_attack(answer.model, answer.query, answer.semantics, answer.result.attack)
    )


def with_explanations(findings: Findings) -> Findings:
    """Apply `with_explanation` to each answer. Not exported."""
    return replace(findings, answers=[with_explanation(answer) for answer in findings.answers])


def _reading(language: Language | None, lib: Paths) -> tuple[Language | None, list[str]]:
    if language not in (None, *get_args(Language)):
        raise arguments.wrong("language", language, '"dps", "proverif" or None')
    paths = arguments.list_of("lib", lib, object, "", "write [path]")
    return language, [arguments.path_text("a library", path) for path in paths]


def _xor(name: object) -> str | None:
    return None if name is None else arguments.instance("xor", name, str, "the name of a function, or None")


def _checked(model: Model) -> Model:
    return arguments.instance("model", model, Model, "a Model", _MAKE_A_MODEL)


def _all_checked(models: Iterable[Model]) -> list[Model]:
    hint = "write [model]" if isinstance(models, Model) else _MAKE_A_MODEL
    return arguments.list_of("models", models, Model, "a Model", hint)


def _comparisons(explorations: Iterable[Exploration]) -> Comparisons:
    from twintrace.model.explorations import Exploration
    from twintrace.report.explorations import by_model

    hint = "give a list of what twintrace.explore gives"
    found = arguments.list_of("explorations", explorations, Exploration, "an Exploration", hint)
    if not found:
        raise InputError("there is no exploration to show", hint=hint)
    if len({(each.file, each.rules) for each in found}) < len(found):
        raise InputError("two explorations have the same file and rule set", hint="give each model its own `file`")
    return by_model(found)


def _actions(trace: object) -> Trace:
    hint = "give the `attack` of a result that has one, some of its actions, or what twintrace.load_trace reads"
    actions = arguments.list_of("trace", trace, Action, "an Action", hint)
    for number, action in enumerate(actions, 1):
        arguments.instance(f"the channel of step {number}", action.channel, Term, "a Term", hint)
        if action.recipe is not None:
            arguments.instance(f"the recipe of step {number}", action.recipe, Term, "a Term", hint)
    return tuple(actions)


def _replayed(models: Models, replay: object, explained: bool) -> Replayed | None:
    """`replay` with its model, ready to be formatted. None if it is no `Replay`."""
    from twintrace.paper.inspection import Replay
    from twintrace.report.replays import Replayed
    from twintrace.verification.replaying import explain_replay

    if not isinstance(replay, Replay):
        return None
    for model in _all_checked([models] if isinstance(models, Model) else models):
        if (model.file, model.digest) == (replay.file, replay.digest):
            return Replayed(model, replay, explain_replay(model, replay) if explained else None)
    raise InputError("this replay is of another model", replay.file, hint="give the model that the trace was run on")


def _simulated(models: Models, found: object) -> tuple[Model, Simulation] | None:
    """`found` with its model. None if it is no `Simulation`."""
    from twintrace.model.simulations import Simulation

    if not isinstance(found, Simulation):
        return None
    for model in _all_checked([models] if isinstance(models, Model) else models):
        if (model.file, model.digest) == (found.file, found.digest):
            return model, found
    raise InputError("this simulation is of another model", found.file, hint="give the model that was simulated")


def _findings(models: Models, results: object, verbose: bool) -> Findings:
    from twintrace.report.answers import gathered

    checked = _all_checked([models] if isinstance(models, Model) else models)
    hint = "give what twintrace.verify or verify_each gives"
    items = arguments.list_of("results", [results] if isinstance(results, Result | InputError) else results, object, "")
    errors = [item for item in items if isinstance(item, InputError)]
    others = [item for item in items if not isinstance(item, InputError)]
    found = [arguments.instance("a result", item, Result, "a Result", hint) for item in others]
    return gathered(checked, found, errors, arguments.flag("verbose", verbose))
