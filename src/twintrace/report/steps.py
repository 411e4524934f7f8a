"""Lays out a trace for reading: each action of the attacker, beside what the left and the right do in it."""

from collections.abc import Sequence
from itertools import chain, combinations
from typing import NamedTuple

from twintrace.model.channels import LISTENER, Purpose, purpose_of
from twintrace.model.destructors import FAILING, opened_by
from twintrace.model.explanations import Cause, ExplainedStep, Explanation, Outcomes
from twintrace.model.numbers import compared_by, value_of
from twintrace.model.properties import is_event
from twintrace.model.queries import SIDES, Model, Query, Side
from twintrace.model.terms import PREDECESSOR, SUCCESSOR, Kind, Term, component_types, spelling, tag_type
from twintrace.model.traces import Action, Chosen, Distinguisher, TableStep, Violation
from twintrace.model.typed import type_of_message
from twintrace.report.additions import Working, working
from twintrace.report.contrast import contrast, differences
from twintrace.report.lines import Line, Styled, term
from twintrace.report.records import handles, recipes
from twintrace.report.sources import VariableNames
from twintrace.syntax.excerpts import Excerpts
from twintrace.syntax.libraries import in_library
from twintrace.syntax.notation import Notation, nests_projections


class Branch(NamedTuple):
    """A test that a thread ran before a step. If it failed, `values` shows the terms that made it fail.

    `in_library` says where the test is written if that is in a library. `line` is then that of the call in the model.
    """

    line: int
    source: str
    passed: bool
    values: Line
    in_library: str = ""

    @property
    def place(self) -> str:
        return self.in_library or f"line {self.line}"


class Move(NamedTuple):
    """What one side does in a step. `message` is empty if it would only repeat the attacker's recipe."""

    thread: str
    line: int
    source: str
    message: Line
    branches: list[Branch]


class Unseen(NamedTuple):
    """A silent step of `thread`: a choice, an `insert`, a `get`, or an internal communication to `receiver`.

    `words` describes the step, and `lines` are the lines of the model that perform it. An event of the model
    is shown as such a step too. It `is_deciding` if it is one by which an attack meets the premise of its query.
    """

    thread: str
    receiver: str | None
    lines: tuple[int, ...]
    words: Line
    branches: list[Branch]
    is_event: bool = False
    is_deciding: bool = False


class Absence(NamedTuple):
    """Why `side` does not perform a step: the `branches` that its thread took, and where that thread ended up."""

    side: Side
    branches: list[Branch]
    fate: str | None


class Step(NamedTuple):
    """One action of the trace. `moves` has no entry for a side that stops earlier, and none for the start of a `phase`.

    If the messages of the two sides differ but read the same once abbreviated, `difference` says where they differ.
    `sums` works out the sums in the recipes of the action.
    """

    number: int
    kind: str
    channel: str
    handle: str | None
    recipe: str | None
    moves: dict[Side, Move]
    difference: Line
    absences: list[Absence]
    phase: int | None = None
    sums: Sequence[Working] = ()


class Abbreviation(NamedTuple):
    name: str
    bodies: dict[Side, Line]


class Layout:
    """Writes the steps of an `explanation` as text, with one set of abbreviations for all of them.

    `tests` are the attacker's tests that the report will mention. Their recipes share those abbreviations.
    """

    def __init__(
        self, model: Model, query: Query, explanation: Explanation, tests: Sequence[Distinguisher | None] = ()
    ) -> None:
        self._trace = explanation.trace
        self._runs = explanation.runs
        self._xor = model.theory.xor
        self._excerpts = Excerpts(model)
        self.definitions = self._excerpts.definitions(query)
        self._variables = {side: VariableNames(query.process(side), model.theory) for side in SIDES}
        self._messages = {side: [step.message for step in self._runs[side].actions] for side in SIDES}
        self._readings = {side: self._runs[side].test_values for side in SIDES}
        self.sides = SIDES[: 1 if query.claim else 2]  # A query with a claim has only one process.
        self._violation = violation = explanation.violation or Violation((), ())
        shared = [*recipes(self._trace, *tests), *[each.recipe for each in violation.computed]]
        told = [*[each.message for each in violation.computed], *violation.missing]
        shown = [
            [*self._shown_messages(side), *self._runs[side].hidden_terms(), *shared, *self._computed(side), *told]
            for side in SIDES
        ]
        self._final_recipes = [*recipes((), *tests[:1]), *[each.recipe for each in violation.computed]]
        self.notation = Notation(shown, model.theory, self._hints(), nests_projections(shared))
        self._spelled_out = {part for side in SIDES for part in self._shown_messages(side)}
        self._spelled_out |= {part for part in shown[0] if is_event(part.symbol)}

    def steps(self) -> list[Step]:
        return [self._step(index, handle) for index, handle in enumerate(handles(self._trace))]

    def unseen(self, after: int) -> dict[Side, list[Unseen]]:
        """The silent steps that each side takes when it has performed `after` actions."""
        shown = {side: filter(_is_of_the_model, chain(*self._runs[side].silent[after : after + 1])) for side in SIDES}
        return {side: [self._unseen(side, step) for step in shown[side]] for side in SIDES}

    def last_tests(self) -> dict[Side, list[Branch]]:
        """The tests after the last step that left the two sides with different threads, for each side that has any."""
        return {side: self._branches(side, run.last_tests) for side, run in self._runs.items() if run.last_tests}

    def secrets(self) -> dict[Side, dict[str, str]]:
        """For each thread, those of its private names that the two sides share among their threads differently."""
        return {
            side: {thread: ", ".join(map(str, names)) for thread, names in run.secrets.items()}
            for side, run in self._runs.items()
        }

    def frames(self) -> list[dict[Side, Line]]:
        """For each handle, its message on each side that has output it."""
        frames = {side: self._runs[side].frame(self._trace) for side in SIDES}
        return [
            contrast({side: self.notation.short(frame[index]) for side, frame in frames.items() if index < len(frame)})
            for index in range(max(map(len, frames.values())))
        ]

    def test_reading(self) -> dict[Side, Line]:
        """The values that the attacker's test computes on each side. Empty if the steps already show them."""
        if [opened_by(value.symbol)[:1] for value in self._readings["left"]] in (["("], [":"]):
            # The test asks for the type of a message, or those of its components, which its text does not show.
            return {side: self._with_types(self._readings[side][0].arguments[0]) for side in SIDES}
        if len(self._readings["left"]) == 2:
            return {side: self._comparison(side, *self._readings[side]) for side in SIDES}
        return contrast({side: self.notation.body(value) for side in SIDES for value in self._readings[side]})

    def final_sums(self) -> list[Working]:
        """Works out the sums in the first of the tests, or in the recipes by which the attacker violates a claim."""
        return self._sums(self._final_recipes)

    def abbreviations(self, in_steps: bool = False) -> list[Abbreviation]:
        """The abbreviations, in order of definition.

        An abbreviation for a message that some step writes out is included only if `in_steps` is set.
        """
        bodies: dict[str, dict[Side, str]] = {name: {} for name in self.notation.names.values()}
        for run, side in enumerate(SIDES):
            for name, value in self.notation.definitions(run).items():
                if in_steps or value not in self._spelled_out:
                    bodies[name][side] = self.notation.body(value)
        return [Abbreviation(name, contrast(texts)) for name, texts in bodies.items() if texts]

    def _sums(self, some_recipes: Sequence[Term]) -> list[Working]:
        if self._xor is None:
            return []
        found = []
        for recipe in self._xor.sums_in(*some_recipes):
            additions = {side: run.additions[recipe] for side, run in self._runs.items() if recipe in run.additions}
            found.append(working(self._xor, recipe, additions, self.notation))
        return list(filter(None, found))

    def _computed(self, side: Side) -> list[Term]:
        """The values that the attacker computes on `side`, in its test and in its sums."""
        sums = [[*[each.value for each in added], total] for added, total in self._runs[side].additions.values()]
        return [*self._readings[side], *chain(*sums)]

    def _with_types(self, value: Term) -> Line:
        if type_name := type_of_message(value):
            return [term(self.notation.body(value)), " has the type ", term(type_name)]
        types: Line = [" is a tuple ", term(value.symbol.name)] if component_types(value.symbol) else []
        return [term(self.notation.body(value)), *types]

    def _comparison(self, side: Side, one: Term, other: Term) -> Line:
        if one is other:
            return ["both are ", term(self.notation.body(one))]
        first, second = differences(self.notation.body(one), self.notation.body(other), (side, side))
        return [*first, " against ", *second]

    def _shown_messages(self, side: Side) -> list[Term]:
        pairs = zip(self._trace, self._messages[side], strict=False)
        return [message for action, message in pairs if _adds_to_recipe(action, message)]

    def _hints(self) -> dict[Term, str]:
        """Suggest a name for the abbreviation of each value: the variable that holds it in the model."""
        hints: dict[Term, str] = {}
        for side in SIDES:
            for step in self._runs[side].actions:
                if not step.participants:
                    continue
                for value, name in self._variables[side].names(step.participants[0].origin, step.message):
                    hints.setdefault(value, name)
        # Two different values may get the same variable's name, which would hide why the attacker's test tells them
        # apart. So the arguments in which the compared terms differ get no suggestion.
        read = [value for side in SIDES for value in self._readings[side]]
        for one, other in combinations(read, 2):
            for value in set(one.arguments) ^ set(other.arguments):
                hints.pop(value, None)
        return hints

    def _step(self, index: int, handle: str | None) -> Step:
        action = self._trace[index]
        if action.phase:
            return Step(index + 1, action.kind, "", None, None, {}, [], [], action.phase)
        messages = {side: self._messages[side][index] for side in SIDES if index < len(self._messages[side])}
        texts = {side: self.notation.full(value) for side, value in messages.items() if _adds_to_recipe(action, value)}
        contrasted = contrast(texts)
        moves = {side: self._move(side, index, contrasted.get(side, [])) for side in messages}
        hidden = len(texts) == 2 and texts["left"] == texts["right"] and messages["left"] is not messages["right"]
        difference = self._difference(messages["left"], messages["right"]) if hidden else []
        recipe = self.notation.short(action.recipe) if action.recipe else None
        absences = [self._absence(side, index) for side in SIDES if index == len(self._messages[side])]
        channel, sums = self.notation.short(action.channel), self._sums(recipes((action,)))
        return Step(index + 1, action.kind, channel, handle, recipe, moves, difference, absences, sums=sums)

    def _move(self, side: Side, index: int, message: Line) -> Move:
        step = self._runs[side].actions[index]
        thread, origin = step.participants[0]
        branches = self._branches(side, step.tests)
        return Move(thread, origin.line, self._excerpts.cited(origin), message, branches)

    def _unseen(self, side: Side, step: ExplainedStep | Chosen) -> Unseen:
        if isinstance(step, Chosen):
            words: Line = [f"{step.thread} takes branch {step.branch} of the choice at line {step.origin.line}"]
            return Unseen(step.thread, None, (step.origin.line,), words, [])
        if step.occurrence:
            thread, origin = step.participants[0]
            words = [term(self.notation.body(step.message)), f" in {thread} (line {origin.line})"]
            return Unseen(thread, None, (origin.line,), words, [], True, step.occurrence in self._violation.events)
        if step.at_table:
            thread, origin = step.participants[0]
            words = [f"{thread} (line {origin.line}) ", *self._at_table(step.at_table, step.message)]
            return Unseen(thread, None, (origin.line,), words, self._branches(side, step.tests))
        sender, receiver = step.participants
        if purpose := purpose_of(step.channel):
            return self._added(side, step, purpose)
        channel, message = (term(self.notation.short(each)) for each in (step.channel, step.message))
        who = f"{sender.thread} (line {sender.origin.line}) sends to {receiver.thread} (line {receiver.origin.line})"
        words = [f"{who} on ", channel, ": ", message]
        branches = self._branches(side, step.tests)
        return Unseen(sender.thread, receiver.thread, (sender.origin.line, receiver.origin.line), words, branches)

    def _added(self, side: Side, step: ExplainedStep, purpose: Purpose) -> Unseen:
        """A communication that the reader has added, as the step of one thread that it stands for."""
        thread, origin = step.participants[purpose == "delivery"]
        name = spelling(step.channel)
        words: Line = [f"{thread} (line {origin.line}) "]
        if purpose == "barrier":
            words += ["reaches ", term(name)]
        elif purpose == "listening":
            words += ["waits for a message on ", term(name.rpartition(" ")[2])]
        else:
            words += ["receives on ", term(name.rpartition(" ")[2]), ": ", term(self.notation.short(step.message))]
        return Unseen(thread, None, (origin.line,), words, self._branches(side, step.tests))

    def _at_table(self, step: TableStep, row: Term) -> Line:
        if step.row is None:
            return ["finds no row of ", term(step.table), " that fits, and takes its else"]
        written = term(self.notation.short(row))
        if step.inserter is None:
            return ["inserts into ", term(step.table), ": ", written]
        return ["gets from ", term(step.table), f" the row of {step.inserter.thread}: ", written]

    def _absence(self, side: Side, index: int) -> Absence:
        branches = self._branches(side, self._runs[side].stopping_tests)
        if thread := self._runs[side].blocked:
            origin, now = thread.origin, max([0, *[action.phase or 0 for action in self._trace[:index]]])
            waits = {-1: f"ended with phase {thread.phase},", 0: "waits", 1: f"waits for phase {thread.phase},"}
            state = waits[(thread.phase > now) - (thread.phase < now)]
            return Absence(side, branches, f"the thread {state} at line {origin.line}: {self._excerpts.cited(origin)}")
        if not branches:
            return Absence(side, [], None)
        last = branches[-1]
        origin, cause = self._runs[side].stopping_tests[-1]
        if cause and cause.stops_a_strict_test and self._excerpts.is_strict(origin):
            return Absence(side, branches, "the thread stops there, since a term fails")
        lacks_else = not last.passed and last.source.startswith(("if", "let"))
        return Absence(side, branches, "the thread stops" + (": that test has no else" if lacks_else else " there"))

    def _branches(self, side: Side, outcomes: Outcomes) -> list[Branch]:
        branches = []
        for origin, cause in outcomes:
            source, values = self._excerpts.excerpt(origin), self._values(side, cause) if cause else []
            branches.append(Branch(origin.line, source, not cause, values, in_library(origin)))
        return branches

    def _values(self, side: Side, cause: Cause) -> Line:
        if cause.kind == "no rule" and (operands := compared_by(cause.terms[0])):
            if other_than_number := next((each for each in operands if value_of(each) is None), None):
                return [term(self.notation.body(other_than_number)), " is no number"]
            return [term(str(operands[0])), " is less than ", term(str(operands[1]))]
        first, *rest = map(self.notation.body, cause.terms)
        if rest:
            one, other = differences(first, rest[0], (side, side))
            return [*one, " against ", *other]
        if cause.kind == "no tuple":
            return [term(first), f" is no tuple of {cause.size}"]
        if cause.kind == "no rule" and cause.terms[0].symbol == FAILING:
            return ["the term fails"]
        if cause.kind == "no rule" and (type_name := tag_type(cause.terms[0].symbol)):
            return [term(first), " does not have the type ", term(type_name)]
        if cause.kind == "no rule" and (constructor := opened_by(cause.terms[0].symbol)):
            (projected,) = cause.terms
            wanted = ["tuple ", term(constructor)] if constructor.startswith("(") else [term(f"{constructor}(...)")]
            return [term(self.notation.body(projected.arguments[0])), " is no ", *wanted]
        if cause.kind == "no rule" and cause.terms[0].symbol == PREDECESSOR:
            return ["nothing can be subtracted from ", term(self.notation.body(cause.terms[0].arguments[0]))]
        return ["no rule applies to " if cause.kind == "no rule" else "both are ", term(first)]

    def _difference(self, left: Term, right: Term) -> Line:
        while left.symbol == right.symbol != SUCCESSOR:
            left, right = self._differing_arguments(left, right)
        here, there = (self.notation.short(each) if each.arguments else str(each) for each in (left, right))
        return ["inside, the left has ", Styled(here, "left"), " where the right has ", Styled(there, "right")]

    def _differing_arguments(self, left: Term, right: Term) -> tuple[Term, Term]:
        """The first arguments in which two terms with one head differ. Of two sums, those are factors of only one."""
        if self._xor and left.symbol == self._xor.plus:
            here, there, zero = self._xor.operands(left), self._xor.operands(right), self._xor.zero()
            only_here, only_there = (one for one in here if one not in there), (one for one in there if one not in here)
            return next(only_here, zero), next(only_there, zero)
        return next(pair for pair in zip(left.arguments, right.arguments, strict=True) if pair[0] != pair[1])


def _is_of_the_model(step: ExplainedStep | Chosen) -> bool:
    """False for a step by which a passive attacker takes a message. The visible output says all there is to it."""
    return isinstance(step, Chosen) or all(origin.role != LISTENER for _, origin in step.participants)


def _adds_to_recipe(action: Action, message: Term) -> bool:
    if action.recipe is None:
        return action.is_heard
    return not (action.recipe is message or action.recipe.symbol.kind is Kind.HANDLE)
