"""Formats a replayed trace as lines for a terminal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from twintrace.analysis.copies import asked_with_copies
from twintrace.model.explanations import AttackExplanation, Explanation
from twintrace.model.queries import CLAIM_KINDS, Model, Query
from twintrace.model.terms import handle
from twintrace.report.lines import Line, Styled, counted, faint, indented, term
from twintrace.report.steps import Layout
from twintrace.report.story import Story, tell
from twintrace.report.text import abbreviation_lines, by_side, heading, story_lines, titled, trace_lines
from twintrace.report.verdicts import plain_trace, with_xor

if TYPE_CHECKING:
    from twintrace.paper.inspection import Followed, Replay


@dataclass(frozen=True, slots=True)
class Replayed:
    """A replay with its model.

    `explanation` explains the attack that replay found, or else one run of each side. If it is None, only the verdict
    and the attacker's actions are shown, which is quick.
    """

    model: Model
    replay: Replay
    explanation: AttackExplanation | Explanation | None = None

    @property
    def query(self) -> Query:
        """The query that the trace was run on. If there is an explanation, each `!` is bounded as `--copies` asked."""
        query = self.model.query(self.replay.query)
        return asked_with_copies(self.model, query, self.replay.copies) if self.explanation else query


def replay_lines(replayed: Replayed) -> list[Line]:
    replay, query = replayed.replay, replayed.query
    lines = [verdict_line(replayed)]
    if replayed.explanation:
        layout, story = laid_out(replayed, replayed.explanation)
        lines += [*fact_lines(replay), [], *(story_lines(query, story) if story else trace_lines(query, layout))]
        lines += [
            *_frame_lines(layout),
            *abbreviation_lines(layout),
            *([] if query.claim else [[], *block_lines(replay)]),
        ]
    elif not replay.is_timed_out:
        lines.append([Styled("note: ", "strong"), "the time ran out while explaining this trace, which is:"])
        lines += plain_trace(replay.trace)
    return [heading(replayed.model.file, query), *indented(lines)]


def laid_out(replayed: Replayed, explanation: AttackExplanation | Explanation) -> tuple[Layout, Story | None]:
    """The steps to show, and the account of the attack if there is one."""
    if isinstance(explanation, Explanation) and not explanation.violation:
        return Layout(replayed.model, replayed.query, explanation), None
    story = tell(replayed.model, replayed.query, explanation)
    return story.layout, story


def fact_lines(replay: Replay) -> list[Line]:
    """What the trace was run under, and how far each side follows it."""
    sides = {"process": replay.left} if replay.kind in CLAIM_KINDS else {"left": replay.left, "right": replay.right}
    bound = f", {counted(replay.copies, 'copy', 'copies')} for each !" if replay.copies else ""
    return [
        [faint(f"{counted(len(replay.trace), 'action')}, {replay.semantics} semantics{bound}")],
        *(_reach(side, found) for side, found in sides.items() if _is_notable(found, replay)),
    ]


def verdict_line(replayed: Replayed) -> Line:
    return [*_verdict(replayed.replay), *filter(None, [with_xor(replayed.model.xor)])]


def _verdict(replay: Replay) -> Line:
    if replay.is_timed_out:
        return [Styled("unknown", "unknown"), ": the time ran out"]
    if replay.unsettled:
        advice = "" if replay.incomplete else ". `--copies N` settles it for N copies"
        return [Styled("unknown", "unknown"), f": replay could not settle this trace: {replay.unsettled}{advice}"]
    if replay.attack is None:
        return [Styled("no attack", "strong"), ": this trace does not refute the query"]
    needed = len(replay.attack.trace)
    early = f" by step {needed}" if needed < len(replay.trace) else ""
    return [Styled("attack", "attack"), f": this trace refutes the query{early}"]


def _is_notable(found: Followed, replay: Replay) -> bool:
    return found.steps < len(replay.trace) or len(found.runs) > 1


def _reach(side: str, found: Followed) -> Line:
    several = f", with {len(found.runs):,} different frames; one is shown" if len(found.runs) > 1 else ""
    more = "" if found.is_furthest else ", and perhaps more"
    return [f"the {side} can follow {counted(found.steps, 'action')}{several}{more}"]


def _frame_lines(layout: Layout) -> list[Line]:
    entries = [titled(f"{handle(number)} =", by_side(texts)) for number, texts in enumerate(layout.frames(), 1)]
    return [
        [],
        ["frames" if len(layout.sides) == 2 else "frame", faint(" (the messages that the attacker has seen)")],
        *indented(
            [line for entry in entries for line in entry] or [["both are empty" if len(layout.sides) == 2 else "empty"]]
        ),
    ]


def block_lines(replay: Replay) -> list[Line]:
    if replay.blocks is None:
        return [[f"The paper's blocks do not apply: {replay.reason}."]]
    done = len(replay.initial or ())
    lines: list[Line] = [[f"{_span(0, done)}: the initial frame"]] if done else []
    for block in replay.blocks:
        length = len(block.recipes) + len(block.handles)
        kind = "a block" if block.proper else "an improper block"
        lines.append([f"{_span(done, length)}: {kind} on ", term(str(block.channel))])
        done += length
    meaning = faint(" (the inputs, and then the outputs, that one thread does in a row)")
    return [["blocks", meaning], *indented(lines or [["none"]]), _minimality(replay)]


def _span(before: int, length: int) -> str:
    return f"step {before + 1}" if length == 1 else f"steps {before + 1} to {before + length}"


def _minimality(replay: Replay) -> Line:
    if replay.minimum is None or replay.minimal:
        return ["The trace is minimal: no reordering of independent blocks is smaller."]
    actions = " ".join(f"{action.kind}({action.channel})" for action in replay.minimum)
    return ["The trace is not minimal. Its least reordering is ", term(actions), "."]
