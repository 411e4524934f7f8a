"""Formats a replayed trace as lines for a terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from twintrace.model.explanations import AttackExplanation, Explanation
from twintrace.model.queries import Model, Query, Semantics, Side
from twintrace.model.terms import handle
from twintrace.report.lines import Line, Styled, counted, faint, indented, term
from twintrace.report.steps import Layout
from twintrace.report.story import tell
from twintrace.report.text import abbreviation_lines, by_side, heading, story_lines, titled, trace_lines
from twintrace.report.verdicts import plain_trace

if TYPE_CHECKING:
    from twintrace.paper.inspection import Followed, Replay


def replay_lines(
    model: Model, query: Query, semantics: Semantics, replay: Replay, explanation: AttackExplanation | Explanation
) -> list[Line]:
    """`explanation` is of the attack that the replay found, or else of one run of each side."""
    sides: dict[Side, Followed] = {"left": replay.left, "right": replay.right}
    if isinstance(explanation, AttackExplanation):
        story = tell(model, query, explanation)
        layout, steps = story.layout, story_lines(query, story)
    else:
        layout = Layout(model, query, explanation)
        steps = trace_lines(query, layout)
    bound = f", {counted(replay.copies, 'copy', 'copies')} for each !" if replay.copies else ""
    lines: list[Line] = [
        _verdict(replay),
        [faint(f"{counted(len(replay.trace), 'action')}, {semantics} semantics{bound}")],
        *(_reach(side, found) for side, found in sides.items() if _is_notable(found, replay)),
        [],
        *steps,
        *_frame_lines(layout),
        *abbreviation_lines(layout),
        [],
        *_block_lines(replay),
    ]
    return [heading(model.file, query), *indented(lines)]


def plain_replay_lines(model: Model, query: Query, replay: Replay) -> list[Line]:
    """Only the verdict and the attacker's actions, for when there is no time to explain the trace."""
    note: Line = [Styled("note: ", "strong"), "the time ran out while explaining this trace, which is:"]
    return [heading(model.file, query), *indented([_verdict(replay), note, *plain_trace(replay.trace)])]


def timeout_lines(model: Model, query: Query) -> list[Line]:
    return [heading(model.file, query), *indented([[Styled("unknown", "unknown"), ": the time ran out"]])]


def _verdict(replay: Replay) -> Line:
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


def _reach(side: Side, found: Followed) -> Line:
    several = f", with {len(found.runs):,} different frames; one is shown" if len(found.runs) > 1 else ""
    more = "" if found.is_furthest else ", and perhaps more"
    return [f"the {side} can follow {counted(found.steps, 'action')}{several}{more}"]


def _frame_lines(layout: Layout) -> list[Line]:
    entries = [titled(f"{handle(number)} =", by_side(texts)) for number, texts in enumerate(layout.frames(), 1)]
    return [
        [],
        ["frames", faint(" (the messages that the attacker has seen)")],
        *indented([line for entry in entries for line in entry] or [["both are empty"]]),
    ]


def _block_lines(replay: Replay) -> list[Line]:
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
