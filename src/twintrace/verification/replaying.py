"""Replays a trace, and adds what the result needs from `attacks/`: the failed tests, and the explanation to show."""

import math
from contextlib import suppress
from dataclasses import replace
from time import monotonic

from twintrace.analysis.copies import asked_with_copies
from twintrace.attacks import explanation
from twintrace.attacks.additions import with_additions
from twintrace.clock import limited_to
from twintrace.model.errors import IncompleteError
from twintrace.model.explanations import AttackExplanation, ExplainedRun, Explanation
from twintrace.model.queries import CLAIM_KINDS, Model, Semantics
from twintrace.paper.inspection import Execution, FailedTest, Followed, Replay, inspect_query, labelled
from twintrace.syntax.excerpts import Excerpts
from twintrace.syntax.libraries import in_library
from twintrace.syntax.saved import SavedTrace


def replay_saved(
    model: Model, number: int, semantics: Semantics, saved: SavedTrace, copies: int | None, timeout: float | None
) -> Replay:
    """Like `inspect_query`, but a side that stops early also gets its `failed_test`, if there is time to find it."""
    with limited_to(monotonic() + (timeout or math.inf)):
        model = model.having(number)
        if model.query(number).claim:
            return _replay_on_claim(model, number, semantics, saved, copies)
        replay = inspect_query(model, number, semantics, saved.trace, saved.hint, copies)
        if not replay.cut_short and min(replay.left.steps, replay.right.steps) < len(replay.trace):
            with suppress(TimeoutError, MemoryError):
                runs, excerpts = _first_runs(model, replay).runs, Excerpts(model)
                left = replace(replay.left, failed_test=_failed_test(runs["left"], excerpts))
                right = replace(replay.right, failed_test=_failed_test(runs["right"], excerpts))
                return replace(replay, left=left, right=right)
        return replay


def _replay_on_claim(model: Model, number: int, semantics: Semantics, saved: SavedTrace, copies: int | None) -> Replay:
    """The query has one process, whose run is given as both sides."""
    from twintrace.attacks.claims.replaying import replayed

    problem = model.problem(asked_with_copies(model, model.query(number), copies), semantics)
    attack, (events, silent), doubt, is_furthest = replayed(problem, saved.trace, saved.hint)
    frame = tuple([event.message for event, action in zip(events, saved.trace, strict=False) if action.is_heard])
    followed = Followed(len(events), (Execution(events, frame, silent),), is_furthest)
    replay = Replay(saved.trace, followed, followed, attack, reason="the query is no equivalence")
    if doubt:
        replay = replace(replay, unsettled=str(doubt), incomplete=isinstance(doubt, IncompleteError))
    return labelled(replay, model, number, semantics, copies)


def explain_replay(model: Model, replay: Replay) -> AttackExplanation | Explanation | None:
    """The explanation of the attack that was found, or else of one run of each side. None if the replay has no runs."""
    if replay.cut_short:
        return None
    if replay.kind in CLAIM_KINDS:
        if replay.attack:
            return with_additions(model.theory, Explanation.of_violation(replay.attack))
        [run] = replay.left.runs
        recorded = ExplainedRun.as_recorded(run.events, run.silent)
        return with_additions(model.theory, Explanation.of_one_run(replay.trace, recorded))
    if replay.attack is None:
        return _first_runs(model, replay)
    query = asked_with_copies(model, model.query(replay.query), replay.copies)
    return explanation.explain_attack(model, query, replay.semantics, replay.attack)


def _first_runs(model: Model, replay: Replay) -> Explanation:
    query = asked_with_copies(model, model.query(replay.query), replay.copies)
    runs = replay.left.runs[0], replay.right.runs[0]
    return explanation.explain_runs(model, query, replay.trace, {"left": runs[0], "right": runs[1]})


def _failed_test(run: ExplainedRun, excerpts: Excerpts) -> FailedTest | None:
    for origin, cause in reversed(run.stopping_tests):
        if cause:
            text, library = excerpts.excerpt(origin), in_library(origin) or None
            return FailedTest(origin.role, origin.line, library, text, cause.kind, cause.terms)
    return None
