"""Results and attacks as lines for a terminal."""

from collections.abc import Mapping

from twintrace.model.queries import Query, Side
from twintrace.report.answers import Answer
from twintrace.report.lines import Line, Styled, faint, indented, term
from twintrace.report.steps import SIDES, Layout, Move, Step
from twintrace.report.story import Story, opposite, tell
from twintrace.report.verdicts import label, meaning, method, outcome, question, remarks


def heading(file: str, query: Query) -> Line:
    return [Styled(f"{file}, query {query.number}: ", "strong"), question(query)]


def answer_lines(answer: Answer) -> list[Line]:
    result = answer.result
    lines: list[Line] = [
        [outcome(result), f": {meaning(result)}"],
        [faint(method(answer))],
        *remarks(answer),
    ]
    if attack := result.attack:
        story = tell(answer.model, answer.query, answer.semantics, attack)
        lines += [[], *story_lines(answer.query, story), *abbreviation_lines(story.layout)]
    return [heading(result.file, answer.query), *indented(lines)]


def story_lines(query: Query, story: Story) -> list[Line]:
    lines = [*trace_lines(query, story.layout), [], story.conclusion]
    if reading := story.layout.test_reading():
        lines += indented(by_side(reading))
    if story.others:
        lines.append([f"The {opposite(story.side)} has other runs. Each fails in that way, or in one of these:"])
        lines += indented([["- ", *line] for line in story.others])
    return lines + story.by_session


def trace_lines(query: Query, layout: Layout) -> list[Line]:
    lines: list[Line] = [[_tag(side), label(query, side)] for side in SIDES]
    lines += [[faint(definition)] for definition in layout.definitions]
    steps = layout.steps()
    width = len(str(len(steps)))
    stopped: set[Side] = set()
    lines += [[]] if steps else []
    for step in steps:
        first, *rest = _step_lines(step, stopped)
        lines += [[Styled(f"{step.number:>{width}}. ", "strong"), *first], *indented(rest, width + 4)]
        stopped = set(SIDES) - set(step.moves)
    return lines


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
    """`lines` in a column to the right of `title`."""
    return [[f"{title} ", *lines[0]], *indented(lines[1:], len(title) + 1)]


def _tag(side: Side) -> Styled:
    return Styled(f"{side + ':':<7}", side)


def _step_lines(step: Step, stopped: set[Side]) -> list[Line]:
    """`stopped` holds the sides that did not do the step before either."""
    moves = step.moves
    lines = [[_actors(step), *_action(step)]]
    if len(moves) == 2 and not any(move.branches for move in moves.values()):
        lines += [line for line in by_side({side: move.message for side, move in moves.items()}) if line]
    else:
        for side in SIDES:
            if side in moves:
                lines += _move_lines(side, moves[side])
            elif side not in stopped:
                lines.append([_tag(side), "does not do this step"])
    return [*lines, step.difference] if step.difference else lines


def _actors(step: Step) -> str:
    """Such as `Tag (line 7)`, or `Tag (line 7 / 9)` when the left and the right differ."""
    lines: dict[str, dict[str, None]] = {}
    for move in step.moves.values():
        lines.setdefault(move.role, {})[str(move.line)] = None
    return " / ".join(f"{role} (line {' / '.join(numbers)})" for role, numbers in lines.items()) or "neither side"


def _action(step: Step) -> Line:
    verb = {"in": "receives", "out": "sends", "eavesdrop": "is overheard sending"}[step.kind]
    return [f" {verb} ", term(step.recipe or step.handle or ""), " on ", term(step.channel)]


def _move_lines(side: Side, move: Move) -> list[Line]:
    reasons: list[Line] = [
        [faint(f"line {branch.line} {'passed' if branch.passed else 'failed'}: {branch.source}")]
        for branch in move.branches
    ]
    return [[_tag(side), *(move.message or [move.source])], *indented(reasons, 7)]
