"""A trace laid out for reading: each action beside what the left and the right do in it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import combinations

from twintrace.model.naming import number_fresh_names
from twintrace.model.processes import Origin
from twintrace.model.queries import Model, Query, Side
from twintrace.model.terms import Kind, Term
from twintrace.model.traces import Action, Distinguisher, Event, Trace
from twintrace.report.lines import Line, Styled, term
from twintrace.report.readings import readings
from twintrace.report.records import handles, recipes
from twintrace.report.sources import Paths, Wording
from twintrace.syntax.notation import Notation, nests_projections

SIDES: tuple[Side, Side] = ("left", "right")
MOST_COMPARED_TOKENS = 300

_TOKEN = re.compile(r"[(),]|[^(),]+")


@dataclass(frozen=True, slots=True)
class Branch:
    """A test on the way to a step."""

    line: int
    source: str
    passed: bool


@dataclass(frozen=True, slots=True)
class Move:
    """One side's part in a step. `message` is empty where the recipe says it all."""

    role: str
    line: int
    source: str
    message: Line
    branches: list[Branch]


@dataclass(frozen=True, slots=True)
class Step:
    """`moves` lacks a side that does not get this far. `difference` is for unequal messages that read the same."""

    number: int
    kind: str
    channel: str
    handle: str | None
    recipe: str | None
    moves: dict[Side, Move]
    difference: Line


@dataclass(frozen=True, slots=True)
class Abbreviation:
    name: str
    bodies: dict[Side, Line]


class Layout:
    """One run of each side along `trace`. `test` is applied to both where the shorter one ends."""

    def __init__(
        self,
        model: Model,
        query: Query,
        trace: Trace,
        runs: Mapping[Side, Sequence[Event]],
        test: Distinguisher | None = None,
        other_tests: Sequence[Distinguisher | None] = (),
    ) -> None:
        self._trace, self._runs = trace, runs
        self._wording = Wording(model)
        self.definitions = self._wording.definitions(query)
        self._paths = {side: Paths(query.process(side)) for side in SIDES}
        numbered = number_fresh_names([[event.message for event in runs[side]] for side in SIDES], model.theory)
        self._messages = dict(zip(SIDES, numbered, strict=True))
        self._readings = {side: readings(model.theory, test, self._frame(side)) if test else () for side in SIDES}
        shared = recipes(trace, test, *other_tests)
        shown = [[*self._shown_messages(side), *shared, *self._readings[side]] for side in SIDES]
        self.notation = Notation(shown, model.theory, self._hints(), nests_projections(shared))
        self._spelled_out = {part for side in SIDES for part in self._shown_messages(side)}

    def steps(self) -> list[Step]:
        return [self._step(index, handle) for index, handle in enumerate(handles(self._trace))]

    def frames(self) -> list[dict[Side, Line]]:
        """The message of each handle, on the sides that have it."""
        frames = {side: self._frame(side) for side in SIDES}
        return [
            _contrast({side: self.notation.short(frame[index]) for side, frame in frames.items() if index < len(frame)})
            for index in range(max(map(len, frames.values())))
        ]

    def test_reading(self) -> dict[Side, Line]:
        """What the test amounts to on each side. Empty if that adds nothing."""
        if len(self._readings["left"]) == 2:
            return {side: self._comparison(side, *self._readings[side]) for side in SIDES}
        return _contrast({side: self.notation.body(value) for side in SIDES for value in self._readings[side]})

    def abbreviations(self, in_steps: bool = False) -> list[Abbreviation]:
        """The abbreviations in order of definition, without those that a step defines unless `in_steps` is set."""
        bodies: dict[str, dict[Side, str]] = {name: {} for name in self.notation.names.values()}
        for run, side in enumerate(SIDES):
            for name, value in self.notation.definitions(run).items():
                if in_steps or value not in self._spelled_out:
                    bodies[name][side] = self.notation.body(value)
        return [Abbreviation(name, _contrast(texts)) for name, texts in bodies.items() if texts]

    def _comparison(self, side: Side, one: Term, other: Term) -> Line:
        if one is other:
            return ["both are ", term(self.notation.body(one))]
        first, second = _differences(self.notation.body(one), self.notation.body(other), (side, side))
        return [*first, " against ", *second]

    def _frame(self, side: Side) -> list[Term]:
        return [
            message for action, message in zip(self._trace, self._messages[side], strict=False) if not action.recipe
        ]

    def _shown_messages(self, side: Side) -> list[Term]:
        pairs = zip(self._trace, self._messages[side], strict=False)
        return [message for action, message in pairs if _adds_to_recipe(action, message)]

    def _hints(self) -> dict[Term, str]:
        hints: dict[Term, str] = {}
        for side in SIDES:
            for event, message in zip(self._runs[side], self._messages[side], strict=True):
                for value, name in self._paths[side].names(event.origin, message):
                    hints.setdefault(value, name)
        # A name that reads the same in both would hide why a test tells two terms apart.
        read = [value for side in SIDES for value in self._readings[side]]
        for one, other in combinations(read, 2):
            for value in set(one.arguments) ^ set(other.arguments):
                hints.pop(value, None)
        return hints

    def _step(self, index: int, handle: str | None) -> Step:
        action = self._trace[index]
        origins = {side: self._runs[side][index].origin for side in SIDES if index < len(self._runs[side])}
        messages = {side: self._messages[side][index] for side in origins}
        texts = {side: self.notation.full(value) for side, value in messages.items() if _adds_to_recipe(action, value)}
        contrasted = _contrast(texts)
        moves = {side: self._move(origin, contrasted.get(side, [])) for side, origin in origins.items()}
        if len(origins) == 1 or len(set(origins.values())) == 2:
            moves = {side: replace(move, branches=self._branches(side, origins)) for side, move in moves.items()}
        hidden = len(texts) == 2 and texts["left"] == texts["right"] and messages["left"] is not messages["right"]
        difference = self._difference(messages["left"], messages["right"]) if hidden else []
        recipe = self.notation.short(action.recipe) if action.recipe else None
        return Step(index + 1, action.kind, self.notation.short(action.channel), handle, recipe, moves, difference)

    def _move(self, origin: Origin, message: Line) -> Move:
        return Move(origin.role or "the query", origin.line, self._wording.excerpt(origin), message, [])

    def _branches(self, side: Side, origins: Mapping[Side, Origin]) -> list[Branch]:
        """The tests on the way to a step on `side`, without those that went the same way on the other."""
        ways = {each: [self._branch(*test) for test in self._paths[each].conditions(origins[each])] for each in origins}
        own = ways.pop(side)
        shared = {(branch.source, branch.passed) for other in ways.values() for branch in other}
        return [branch for branch in own if (branch.source, branch.passed) not in shared]

    def _branch(self, origin: Origin, passed: bool) -> Branch:
        return Branch(origin.line, self._wording.excerpt(origin), passed)

    def _difference(self, left: Term, right: Term) -> Line:
        while left.symbol == right.symbol:
            left, right = next(pair for pair in zip(left.arguments, right.arguments, strict=True) if pair[0] != pair[1])
        here, there = Styled(self.notation.short(left), "left"), Styled(self.notation.short(right), "right")
        return ["inside, the left has ", here, " where the right has ", there]


def _adds_to_recipe(action: Action, message: Term) -> bool:
    return action.recipe is None or not (action.recipe is message or action.recipe.symbol.kind is Kind.HANDLE)


def _contrast(texts: Mapping[Side, str]) -> dict[Side, Line]:
    """The text of each side, with what the other lacks in that side's style."""
    if len(texts) < 2:
        return {side: [term(text)] for side, text in texts.items()}
    return dict(zip(SIDES, _differences(texts["left"], texts["right"], SIDES), strict=True))


def _differences(one: str, other: str, styles: tuple[Side, Side]) -> tuple[Line, Line]:
    tokens = _TOKEN.findall(one), _TOKEN.findall(other)
    if one == other or max(map(len, tokens)) > MOST_COMPARED_TOKENS:
        return [term(one)], [term(other)]
    lines: tuple[Line, Line] = [], []
    for tag, *ends in SequenceMatcher(None, *tokens, autojunk=False).get_opcodes():
        for line, words, style, (start, end) in zip(lines, tokens, styles, (ends[:2], ends[2:]), strict=True):
            if text := "".join(words[start:end]):
                line.append(term(text) if tag == "equal" else Styled(text, style))
    return lines
