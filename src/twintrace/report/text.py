"""Formats results and attacks as lines for a terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from twintrace.model.queries import SIDES, Query, Side
from twintrace.report.answers import Answer
from twintrace.report.lines import Line, Styled, faint, indented, term
from twintrace.report.verdicts import label, meaning, method, outcome, question, remarks

if TYPE_CHECKING:
    from twintrace.report.additions import Working
    from twintrace.report.steps import Branch, Layout, Step, Unseen
    from twintrace.report.story import Story

SECRETS = "Secrets that the sides share out differently"


def heading(file: str, query: Query) -> Line:
    return [Styled(f"{file}, query {query.number}: ", "strong"), question(query)]


def verdict_lines(answer: Answer) -> list[Line]:
    return [[outcome(answer.result), f": {meaning(answer.result)}"], [faint(method(answer))], *remarks(answer)]


def answer_lines(answer: Answer) -> list[Line]:
    lines = verdict_lines(answer)
    if answer.result.attack:
        lines += _attack_lines(answer)
    return [heading(answer.result.file, answer.query), *indented(lines)]


def _attack_lines(answer: Answer) -> list[Line]:
    from twintrace.report.story import story_of

    story = story_of(answer)
    return [[], *story_lines(answer.query, story), *abbreviation_lines(story.layout)] if story else []


def story_lines(query: Query, story: Story) -> list[Line]:
    steps = trace_lines(query, story.layout)
    lines = [*steps, [], story.conclusion] if steps else [story.conclusion]
    if reading := story.layout.test_reading():
        lines += indented(by_side(reading))
    lines += indented(_sum_lines(story.layout.final_sums()))
    for side, branches in story.layout.last_tests().items():
        first, *rest = branch_lines(branches)
        lines += indented([[_tag(side), *first], *indented(rest, 7)])
    lines += [story.about_others] if story.about_others else []
    lines += indented([["- ", *line] for line in story.others])
    return lines + story.by_session


def trace_lines(query: Query, layout: Layout) -> list[Line]:
    if query.claim:
        return run_lines(layout)[1:]
    lines: list[Line] = [[_tag(side), label(query, side)] for side in SIDES]
    lines += [[faint(definition)] for definition in layout.definitions]
    if secrets := secret_lines(layout):
        lines += [[], [SECRETS + ":"], *indented(by_side(secrets))]
    return [*lines, *run_lines(layout)]


def run_lines(layout: Layout) -> list[Line]:
    """The numbered steps with the silent steps between them, after an empty line."""
    steps = layout.steps()
    width = len(str(len(steps)))
    body: list[Line] = []
    for step in steps:
        first, *rest = _step_lines(step, len(layout.sides) == 1)
        body += _unseen_lines(layout.unseen(step.number - 1), width)
        body += [[Styled(f"{step.number:>{width}}. ", "strong"), *first], *indented(rest, width + 4)]
    body += _unseen_lines(layout.unseen(len(steps)), width)
    return [[], *body] if body else []


def secret_lines(layout: Layout) -> dict[Side, Line]:
    """Say who holds which secret, as in `Tag 1 and Tag 2 hold k[1]`. Empty if both sides share their secrets alike."""
    found: dict[Side, Line] = {}
    for side, held in layout.secrets().items():
        found[side] = []
        for names in dict.fromkeys(held.values()):
            *others, last = [thread for thread in held if held[thread] == names]
            who = f"{', '.join(others)} and {last} hold " if others else f"{last} holds "
            found[side] += ["; " if found[side] else "", who, term(names)]
    return {side: line or ["none of these"] for side, line in found.items()} if any(found.values()) else {}


def abbreviation_lines(layout: Layout) -> list[Line]:
    lines: list[Line] = [["r.i is part i of the tuple r"]] if layout.notation.dotted else []
    for abbreviation in layout.abbreviations():
        lines += titled(f"{abbreviation.name} =", by_side(abbreviation.bodies))
    return [[], ["where"], *indented(lines)] if lines else []


def by_side(texts: Mapping[Side, Line]) -> list[Line]:
    """One line if both sides read the same, and otherwise a tagged line for each."""
    if len(texts) == 2 and texts["left"] == texts["right"]:
        return [texts["left"]]
    return [[_tag(side), *text] for side, text in texts.items()]


def titled(title: str, lines: list[Line]) -> list[Line]:
    """Put `lines` in a column to the right of `title`."""
    return [[f"{title} ", *lines[0]], *indented(lines[1:], len(title) + 1)]


def _tag(side: Side) -> Styled:
    return Styled(f"{side + ':':<7}", side)


def _sum_lines(sums: Sequence[Working]) -> list[Line]:
    """Each sum is worked out once if it reads the same on both sides, and otherwise for each side."""
    lines: list[Line] = []
    for working in sums:
        lines += [["adding up ", term(working.recipe), ":"], *indented(working.shared or [])]
        for side, (first, *rest) in () if working.shared else working.sides.items():
            lines += indented([[_tag(side), *first], *indented(rest, 7)])
    return lines


def _step_lines(step: Step, is_alone: bool) -> list[Line]:
    if step.phase:
        return [[Styled(f"phase {step.phase} begins", "strong")]]
    moves = step.moves
    if not moves and is_alone:
        return [["no thread", *_action(step)]]
    lines = [[_actors(step), *_action(step)]]
    if len(moves) == 2 and not any(move.branches for move in moves.values()):
        lines += [line for line in by_side({side: move.message for side, move in moves.items()}) if line]
    else:
        for side in SIDES:
            if move := moves.get(side):
                lines += [[_tag(side), *(move.message or [move.source])], *indented(branch_lines(move.branches), 7)]
            for absence in step.absences:
                if absence.side == side:
                    reasons = branch_lines(absence.branches) + ([[faint(absence.fate)]] if absence.fate else [])
                    lines += [[_tag(side), "does not do this step"], *indented(reasons, 7)]
    return [*lines, *([step.difference] if step.difference else []), *_sum_lines(step.sums)]


def _unseen_lines(unseen: Mapping[Side, list[Unseen]], width: int) -> list[Line]:
    """Show the silent steps once if they read the same on both sides, and otherwise tag each with its side."""
    is_shared = unseen["left"] == unseen["right"]
    lines: list[Line] = []
    for side in SIDES[: 1 if is_shared else 2]:
        for step in unseen[side]:
            lines.append(
                [
                    Styled("event ", "strong") if step.is_event else faint("unseen, "),
                    *([] if is_shared else [_tag(side)]),
                    *step.words,
                ]
            )
            lines += indented(branch_lines(step.branches), 2 if is_shared else 15)
    return indented(lines, width + 2)


def _actors(step: Step) -> str:
    """Name the threads of a step, as in `Tag 2 (line 7)`, or `Tag 2 (line 7 / 9)` if the sides use different lines."""
    lines: dict[str, dict[str, None]] = {}
    for move in step.moves.values():
        lines.setdefault(move.thread, {})[str(move.line)] = None
    return " / ".join(f"{thread} (line {' / '.join(numbers)})" for thread, numbers in lines.items()) or "neither side"


def _action(step: Step) -> Line:
    verb = {"in": "receives", "out": "sends", "eavesdrop": "is overheard sending"}[step.kind]
    return [f" {verb} ", term(step.recipe or step.handle or ""), " on ", term(step.channel)]


def branch_lines(branches: list[Branch]) -> list[Line]:
    lines: list[Line] = []
    for branch in branches:
        lines.append([faint(f"{branch.place} {'passed' if branch.passed else 'failed'}: {branch.source}")])
        lines += indented([branch.values]) if branch.values else []
    return lines
