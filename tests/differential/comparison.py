"""Asks several engines about one model, and finds what is wrong among their answers."""

import re
import traceback
from collections import Counter, defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import NamedTuple

from tests.differential.bounds import is_biprocess, survives_more_copies
from tests.nodes.comparison import GROWTH_BOUND, THOROUGH, compare_nodes
from tests.nodes.host import Fault, Host
from twintrace.backend.compiler import compile_problem
from twintrace.clock import limited_to
from twintrace.model.errors import InputError
from twintrace.model.traces import Attack
from twintrace.peers.commands import run
from twintrace.syntax.reader import parse
from twintrace.verification.batch import verify_all
from twintrace.verification.options import Options

RULE_SETS = ("plain", "compressed", "second-order", "first-order", "tuned")
ENGINES = ("reference", "search", "auto", "saturation", *RULE_SETS)
NODES = "nodes"  # no engine: it compares nodes with the concrete semantics, and answers `agree` or `error`
BOUNDS = {"1-copy": 1, "2-copies": 2, "3-copies": 3}  # the exact search on a query with `!`, to test a proof
REPLAY = "replay"  # no engine: it runs the attacks on a query with `!` on a finite one, and answers `agree` or `error`
FOR_ANY_COPIES = ("saturation", "auto", "search", *BOUNDS, REPLAY)
FOR_CLAIMS = ("reference", "search", "saturation", "first-order", "plain")
FOR_CLAIMS_WITH_COPIES = ("saturation", "auto", "1-copy", "2-copies")
FOR_SUMS = ("reference", "search", *RULE_SETS)
PROVERIF = "proverif="  # An engine whose name starts so is ProVerif, and the rest is the path of its binary.
PATIENCE = 10


class Answer(NamedTuple):
    """`outcome` is a verdict, the reason for `unknown`, `stuck`, or `refused` by a rule set that is not exact here."""

    outcome: str
    detail: str = ""
    attack: Attack | None = None
    seconds: float = 0.0

    @property
    def decided(self):
        return self.outcome in ("holds", "attack")


def read(text):
    """A generated model. One in ProVerif's language starts with a comment of that language."""
    return parse(text, language="proverif" if text.startswith("(*") else "dps")


def ask(engine, text, timeout):
    """The answer of an engine, or of the search under a rule set, to the one query of a model."""
    choice = {"engine": "search", "rules": engine} if engine in RULE_SETS else {"engine": engine}
    try:
        if engine == NODES:
            return _compare_nodes(text, timeout)
        if engine.startswith(PROVERIF):
            return _ask_proverif(engine.removeprefix(PROVERIF), text, timeout)
        if engine in BOUNDS:
            return _on_a_bound(text, BOUNDS[engine], timeout)
        (result,) = verify_all([read(text)], Options(**choice, timeout=timeout, jobs=1, check=engine == "saturation"))
    except Exception:  # A crash is a finding like any other: it gets shrunk and saved.
        return Answer("error", traceback.format_exc(limit=-3))
    if isinstance(result, InputError):
        return Answer("refused" if engine in RULE_SETS else "error", str(result))
    return Answer(result.reason or result.verdict, " ".join(result.notes), result.attack, result.seconds)


def _ask_proverif(binary, text, timeout):
    """ProVerif's answer to a query with a claim."""
    with TemporaryDirectory() as folder:
        Path(folder, "model.pv").write_text(text, encoding="utf-8")
        finished = run([binary, "model.pv"], folder, {}, timeout)
    found = re.search(r"^RESULT [^(].* (true|false|proved)\.$", finished.output, re.MULTILINE)
    outcome = {"true": "holds", "false": "attack", "proved": "inconclusive"}[found[1]] if found else "refused"
    return Answer("timeout" if finished.stopped else outcome, finished.output[-200:], seconds=finished.seconds)


def _problem(text):
    model = read(text)
    return model.problem(model.queries[0], "private")


def _on_a_bound(text, copies, timeout):
    """`agree` if it holds, which says nothing of any number of copies. An attack may have only `counted` them.

    That excuses no claim, and no biprocess, whose proof matches them copy for copy.
    """
    (result,) = verify_all([read(text)], Options(engine="search", timeout=timeout, jobs=1, check=False, copies=copies))
    outcome, problem = result.reason or ("attack" if result.attack else "agree"), _problem(text)
    if result.attack and not problem.query.claim and not is_biprocess(problem):
        outcome = {True: "attack", False: "counted", None: "timeout"}[
            survives_more_copies(problem, result.attack, timeout, copies)
        ]
    return Answer(outcome, " ".join(result.notes), seconds=result.seconds)


def _replayed(text, attacks, timeout):
    started = monotonic()
    found = {survives_more_copies(_problem(text), attack, timeout): attack for attack in attacks}
    if False in found:
        return Answer("error", f"with enough copies, this is no attack: {found[False].trace}")
    return Answer("timeout" if None in found else "agree", seconds=monotonic() - started)


def _compare_nodes(text, timeout):
    problem, started = _problem(text), monotonic()
    try:
        with Host() as host, limited_to(started + timeout):
            counts = compare_nodes(host, problem, compile_problem(problem, GROWTH_BOUND), THOROUGH)
    except TimeoutError:
        return Answer("timeout", seconds=timeout)
    except Fault as found:
        return Answer("error", str(found))
    return Answer("agree" if counts else "refused", seconds=monotonic() - started)


def compare(text, engines, timeout):
    """Each engine's answer. A search that loops must not pass for a slow one: on an easy model it gets more time."""
    answers = {engine: ask(engine, text, timeout) for engine in engines if engine not in (*BOUNDS, REPLAY)}
    if any(answer.outcome == "holds" for answer in answers.values()):
        answers |= {engine: ask(engine, text, timeout) for engine in engines if engine in BOUNDS}
    if REPLAY in engines and (attacks := {one.attack.trace: one.attack for one in answers.values() if one.attack}):
        answers[REPLAY] = _replayed(text, attacks.values(), timeout)
    reference = answers.get("reference")
    if reference and reference.decided and reference.seconds < timeout / PATIENCE:
        for engine in ("search", "auto"):
            if engine in answers and answers[engine].outcome == "timeout":
                again = ask(engine, text, timeout * PATIENCE)
                answers[engine] = again._replace(outcome="stuck") if again.outcome == "timeout" else again
    return answers


def fault(answers):
    """The fewest answers that show a fault, or none. No model here is large enough to excuse running out of memory."""
    first = {answer.outcome: engine for engine, answer in reversed(answers.items())}
    for outcomes in (("holds", "attack"), ("error",), ("memory",), ("holds", "stuck"), ("attack", "stuck")):
        if all(outcome in first for outcome in outcomes):
            return {first[outcome]: outcome for outcome in outcomes}
    return {}


def annotate(text, answers):
    """The model under a comment that says who answered what."""
    lines = [
        f"{engine}: {answer.outcome} {answer.detail if not answer.decided else ''}"
        for engine, answer in answers.items()
    ]
    if text.startswith("(*"):
        return "(* " + "\n   ".join(lines).replace("*)", "* )").replace("(*", "( *") + " *)\n" + text
    return "".join(f"// {line.rstrip()}\n" for line in "\n".join(lines).splitlines()) + text


class Tally:
    """How often each engine gave each outcome."""

    def __init__(self):
        self.outcomes = defaultdict(Counter)
        self.seconds = Counter()

    def add(self, answers):
        for engine, answer in answers.items():
            self.outcomes[engine][answer.outcome] += 1
            self.seconds[engine] += answer.seconds

    def decided(self, engine):
        return sum(self.outcomes[engine][outcome] for outcome in ("holds", "attack", "agree"))

    def __str__(self):
        return "\n".join(
            f"{engine:>12}: decided {self.decided(engine)} of {counts.total()} in {self.seconds[engine]:.1f} s ("
            + ", ".join(f"{outcome} {count}" for outcome, count in sorted(counts.items()))
            + ")"
            for engine, counts in self.outcomes.items()
        )
