"""Formats all results as one self-contained web page."""

import base64
import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import zip_longest

import jinja2

from twintrace.model.queries import SIDES, Model, Side
from twintrace.report import verdicts
from twintrace.report.answers import Answer, Findings
from twintrace.report.errors import error_lines
from twintrace.report.expectations import summary
from twintrace.report.lines import Line, printable
from twintrace.report.steps import Layout, Step, Unseen
from twintrace.report.story import Story, story_of
from twintrace.report.text import SECRETS, secret_lines
from twintrace.syntax.excerpts import clipped
from twintrace.version import VERSION

WHOLE_SOURCE_LINES = 400  # For a longer model, the page shows only the lines near those that a step uses.
NEAR_LINES = 12
LINE_WIDTH = 400

_WORD = re.compile(r"([\w'\[\]~#]+)")


@dataclass(slots=True)
class SourceLine:
    number: int
    indent: int
    text: str
    after_gap: bool
    steps: list[int] = field(default_factory=list)


class Chart:
    """The data from which the template draws the message sequence chart of one trace. An attack has a `story`."""

    def __init__(self, model: Model, layout: Layout, story: Story | None = None) -> None:
        self.layout = layout
        self.story = story
        self.sides = layout.sides
        self.deciding = story.deciding if story else None
        self.steps = layout.steps()
        self._unseen = [layout.unseen(after) for after in range(len(self.steps) + 1)]
        silent = [step for sides in self._unseen for steps in sides.values() for step in steps]
        self.source = _source(model.source, self.steps, silent)
        self.deciding_lines = {line for step in silent if step.is_deciding for line in step.lines}
        self.threads = {side: {thread: rank for rank, thread in enumerate(self._threads(side))} for side in SIDES}
        self.secret_lines = secret_lines(layout)
        self.abbreviations = layout.abbreviations(in_steps=True)
        self.meanings = {found.name: _meaning(found.bodies) for found in self.abbreviations}

    def lifeline(self, side: Side, thread: str) -> float:
        """The distance from the attacker's lifeline to the thread's, in percent of the width of its side."""
        threads = self.threads[side]
        return round(100 - (threads[thread] + 0.5) * 90 / max(len(threads), 2), 1)

    def unseen(self, after: int) -> list[dict[Side, Unseen | None]]:
        """The silent steps that follow `after` actions. Each row has at most one step of each side."""
        return [dict(zip(self.sides, row, strict=False)) for row in zip_longest(*self._unseen[after].values())]

    def _threads(self, side: Side) -> list[str]:
        """The threads of a side, from the edge of the chart towards the attacker.

        Threads that take only silent steps come first, and the copies of a role stand together.
        """
        acting = dict.fromkeys(step.moves[side].thread for step in self.steps if side in step.moves)
        silent = [own for sides in self._unseen for step in sides[side] for own in (step.thread, step.receiver)]
        threads = [*dict.fromkeys(own for own in silent if own and own not in acting), *acting]
        roles = list(dict.fromkeys(thread.split()[0] for thread in threads))
        return sorted(threads, key=lambda thread: (roles.index(thread.split()[0]), len(thread), thread))


def _words(text: str, chart: Chart | None) -> Iterator[tuple[str, str | None]]:
    """Split `text` into words, and pair each word that is an abbreviation in `chart` with its definition."""
    return ((word, chart.meanings.get(word) if chart else None) for word in _WORD.split(text) if word)


def render_page(findings: Findings) -> str:
    return render(
        "page.html",
        summary=summary(findings),
        entries=[(answer, _chart(answer)) for answer in findings.answers],
        errors=[error_lines(error) for error in findings.errors],
    )


def render(template: str, **values: object) -> str:
    """Fill in a template that extends `frame.html`, which needs a `summary` among the `values`."""

    def read(name: str) -> str:
        return (files(__package__) / "templates" / name).read_text("utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(read),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    style, script = read("page.css"), read("page.js")
    return environment.get_template(template).render(
        values,
        verdicts=verdicts,
        sides=SIDES,
        words=_words,
        secrets_title=SECRETS,
        version=VERSION,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _chart(answer: Answer) -> Chart | None:
    story = story_of(answer)
    return Chart(answer.model, story.layout, story) if story else None


def _meaning(bodies: dict[Side, Line]) -> str:
    texts = {side: "".join(span if isinstance(span, str) else span.text for span in bodies[side]) for side in bodies}
    if len(set(texts.values())) == 1:
        return clipped(next(iter(texts.values())), LINE_WIDTH)
    return clipped("; ".join(f"{side}: {text}" for side, text in texts.items()), LINE_WIDTH)


def _source(source: str, steps: list[Step], silent: list[Unseen]) -> list[SourceLine]:
    texts = source.rstrip("\n").split("\n")
    marks = dict.fromkeys((move.line, step.number) for step in steps for move in step.moves.values())
    kept = set(range(1, len(texts) + 1))
    if len(texts) > WHOLE_SOURCE_LINES:
        used = {line for line, _ in marks}.union(*[step.lines for step in silent])
        kept &= {near for line in used for near in range(line - NEAR_LINES, line + NEAR_LINES + 1)}
    lines = {}
    for number in sorted(kept):
        whole = texts[number - 1].expandtabs(4).rstrip()
        text = whole.lstrip()
        indent = len(whole) - len(text)
        text = text if len(text) <= LINE_WIDTH else text[:LINE_WIDTH] + "..."
        lines[number] = SourceLine(number, indent, text, after_gap=number > 1 and number - 1 not in kept)
    for line, step in marks:
        lines[line].steps.append(step)
    return list(lines.values())
