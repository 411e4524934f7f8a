"""Puts events into a process: those that it declares, and those that let a query speak of a binder, a row or an input.

An added event directly follows the step that it reports, and holds up only its own thread. So each run of the process
is a run with these events too, in which each happens at once. And an event that comes late says no more than is true.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from twintrace.model.limits import remembering
from twintrace.model.processes import Input, Insert, Output, Phase, Process, Table, with_children
from twintrace.model.properties import EVENTS, event_symbol
from twintrace.model.terms import Kind, Symbol, Term
from twintrace.syntax.proverif import forms
from twintrace.syntax.proverif.forms import FAIL, At, Definition, Form, Pattern, Plain
from twintrace.syntax.proverif.scope import Scope

_InScope = Mapping[str, Term]  # the variables in scope, by their `Scope.expanded_name`


@dataclass
class Watch:
    """The added events that some queries need. Each method adds one, and returns its symbol."""

    bindings: dict[str, Symbol] = field(default_factory=dict)
    names: dict[tuple[str, tuple[str, ...]], Symbol] = field(default_factory=dict)
    rows: dict[tuple[Table, int], Symbol] = field(default_factory=dict)
    messages: dict[tuple[Term, int], Symbol] = field(default_factory=dict)

    def binding(self, word: str) -> Symbol:
        """It has the value of a variable whose expanded name is `word`."""
        return self.bindings.setdefault(word, event_symbol(f"secret {word}", 1, True))

    def name(self, word: str, selectors: tuple[str, ...]) -> Symbol:
        """It has the name that `new word` makes, and then the values of the variables `selectors`."""
        spelling = f"new {word}" + (f"[{'; '.join(selectors)}]" if selectors else "")
        return self.names.setdefault((word, selectors), event_symbol(spelling, 1 + len(selectors), True))

    def row(self, table: Table, phase: int) -> Symbol:
        """It has a row that is inserted in `phase` or earlier."""
        return self.rows.setdefault((table, phase), event_symbol(f"table {table.name} phase {phase}", 1, True))

    def message(self, channel: Term, phase: int) -> Symbol:
        """It has the channel and the message of an input in `phase`, if that may be on `channel`."""
        return self.messages.setdefault((channel, phase), event_symbol(f"mess phase {phase}", 2, True))

    def update(self, other: Watch) -> None:
        self.bindings |= other.bindings
        self.names |= other.names
        self.rows |= other.rows
        self.messages |= other.messages

    def symbols(self) -> list[Symbol]:
        return [*self.bindings.values(), *self.names.values(), *self.rows.values(), *self.messages.values()]


class Binder(NamedTuple):
    """A place where `variable`, which a query calls `name`, gets its value.

    `before` has the variables in scope just before a `new`, or is None.
    """

    at: At
    variable: Term
    name: str
    before: _InScope | None = None


Report = Callable[[Binder], Iterator[tuple[Term, Form]]]
"""Gives the channel and the message of each output that is to follow a binder."""


class Binders:
    """What the main processes bind, also in the macros and `letfun`s that they call."""

    def __init__(self, scope: Scope, mains: Sequence[Definition]) -> None:
        self.variables: dict[str, str] = {}  # the spelling of each, by its expanded name
        self.names: dict[str, set[str]] = {}  # for each `new n`, the variables that are in scope at all its places
        rewriter = Rewriter(scope, self._note, keeps_events=False)
        for main in mains:
            rewriter.definition(main)
        self.last_phase = rewriter.last_phase

    def _note(self, binder: Binder) -> Iterator[tuple[Term, Form]]:
        word = binder.name
        self.variables[word] = binder.variable.symbol.name
        if binder.before is not None:
            self.names[word] = self.names.get(word, set(binder.before)).intersection(binder.before)
        return iter(())


class Rewriter:
    """Adds the outputs that `report` asks for to a definition. With `keeps_events`, each event becomes an output."""

    def __init__(self, scope: Scope, report: Report, keeps_events: bool) -> None:
        self.last_phase = 0
        self.definition: Callable[[Definition], Definition] = remembering(self._definition)
        self._scope = scope
        self._report = report
        self._keeps_events = keeps_events
        self._reports = 0  # how many outputs have been added, and calls of definitions that have some
        self._reporting: set[Definition] = set()

    def _definition(self, old: Definition) -> Definition:
        """As in ProVerif, the parameters get their values in order. So one is bound even if a later argument fails."""
        before, strict = self._reports, [one for one, may in zip(old.parameters, old.or_fail, strict=True) if not may]
        at, new = old.body.at, replace(old, body=self._form(old.body, self._with({}, strict)))
        for count, parameter in reversed(list(enumerate(old.parameters, 1))):
            outer, later = new, new.or_fail[count:]
            if not all(later):  # This definition lets the later arguments fail, and passes them on.
                call = forms.Apply(at, new, tuple([Plain(at, one) for one in old.parameters]))
                outer = replace(new, or_fail=(*new.or_fail[:count], *[True] * len(later)), body=call)
            value = parameter if parameter in strict else self._scope.new_variable(parameter.symbol.name)
            binder = Binder(at, value, self._scope.expanded_name(parameter))
            if (body := self._reported(binder, outer.body)) is outer.body:
                continue
            if value is not parameter:
                body = forms.Let(at, forms.Variable(value), Plain(at, parameter), body, outer.body, not old.is_process)
            new = replace(outer, body=body)
            self._scope.has_inserting_terms |= not old.is_process
        if self._reports > before:
            self._reporting.add(new)
        return new

    def _reported(self, binder: Binder, then: Form) -> Form:
        for channel, message in self._report(binder):
            then = forms.Event(binder.at, (message,), then, channel=channel)
            self._reports += 1
        return then

    def _connective(self, form: forms.If, known: _InScope) -> Form:
        """`&&` or `||`. If its right operand reports something, that is evaluated whatever the left one gives."""
        at, left, before = form.at, self._form(form.condition, known), self._reports
        then, otherwise = self._form(form.then, known), self._form(form.otherwise, known)
        if self._reports == before:
            return forms.If(at, left, then, otherwise)

        def after(first: Form, second: Form) -> Form:
            return forms.Let(at, forms.Variable(self._scope.new_variable("operand")), first, second, second, True)

        value = self._scope.new_variable("operand")
        test = forms.If(at, Plain(at, value), after(otherwise, then), after(then, otherwise))
        return forms.Let(at, forms.Variable(value), left, test, after(then, after(otherwise, Plain(at, FAIL))), True)

    def _form(self, form: Form, known: _InScope) -> Form:
        match form:
            case Plain() | forms.Refused():
                return form
            case forms.New(at, variable, then):
                binder = Binder(at, variable, self._scope.expanded_name(variable), known)
                return forms.New(at, variable, self._reported(binder, self._form(then, self._with(known, [variable]))))
            case forms.Event(at, arguments, then, name) if name and self._keeps_events:
                event = forms.Apply(at, event_symbol(name, len(arguments)), arguments)
                return forms.Event(at, (self._form(event, known),), self._form(then, known), name, EVENTS)
            case forms.If(is_connective=True):
                return self._connective(form, known)
            case forms.Phase():
                self.last_phase = max(self.last_phase, form.phase)
        bound: list[Term] = []
        changes: dict[str, object] = {}
        if isinstance(form, forms.Let | forms.Get | forms.Input):
            changes["pattern"] = self._pattern(form.pattern, known, bound)
        inner = self._with(known, bound) if bound else known
        # Every other form is rebuilt from its fields. What a pattern binds is in scope in `then` and in `condition`.
        for name, part in zip(form._fields, form, strict=True):
            if isinstance(part, Form):
                part = self._form(part, inner if name in ("then", "condition") else known)
                for variable in reversed(bound) if name == "then" else ():
                    part = self._reported(Binder(form.at, variable, self._scope.expanded_name(variable)), part)
                changes[name] = part
        if isinstance(form, forms.Apply | forms.Event):
            changes["arguments"] = tuple([self._form(argument, known) for argument in form.arguments])
        if isinstance(form, forms.Apply) and isinstance(form.head, Definition):
            changes["head"] = head = self.definition(form.head)
            self._reports += head in self._reporting
        if isinstance(form, forms.Parallel):
            changes["branches"] = tuple([self._form(branch, known) for branch in form.branches])
        return form._replace(**changes)  # type: ignore[arg-type]

    def _pattern(self, pattern: Pattern, known: _InScope, bound: list[Term]) -> Pattern:
        if isinstance(pattern, forms.Variable):
            bound.append(pattern.variable)
            return pattern
        if isinstance(pattern, forms.Equal):
            return forms.Equal(self._form(pattern.value, known))
        return pattern._replace(parts=tuple([self._pattern(part, known, bound) for part in pattern.parts]))

    def _with(self, known: _InScope, variables: Sequence[Term]) -> _InScope:
        return {**known, **{self._scope.expanded_name(variable): variable for variable in variables}}


def events_of(watch: Watch, binder: Binder) -> Iterator[tuple[Term, Form]]:
    """The added events that follow `binder`."""
    at, variable, name, before = binder
    if symbol := watch.bindings.get(name):
        yield EVENTS, Plain(at, symbol(variable))
    for (word, selectors), symbol in watch.names.items():
        if before is not None and word == name:
            yield EVENTS, Plain(at, symbol(variable, *[before[selector] for selector in selectors]))


def with_rows_and_messages(watch: Watch, process: Process) -> Process:
    """`process` with the added events that follow an `insert` or an input."""

    def lower(state: tuple[Process, int]) -> Process:
        written, phase = state
        inside = written.number if type(written) is Phase else phase  # A barrier is a `Phase` too, but starts none.
        node = with_children(written, lambda child: lowered((child, inside)))
        if isinstance(node, Insert):
            symbols = [symbol for (table, last), symbol in watch.rows.items() if table == node.table and phase <= last]
            events = [symbol(node.row) for symbol in symbols]
        elif isinstance(node, Input):
            asked = [symbol for (on, at), symbol in watch.messages.items() if at == phase and _may_be(on, node.channel)]
            events = [symbol(node.channel, node.variable) for symbol in asked[:1]]
        else:
            return node
        for event in events:
            node = replace(node, then=Output(EVENTS, event, node.then, node.origin))
        return node

    lowered = remembering(lower)
    return lowered((process, 0)) if watch.rows or watch.messages else process


def _may_be(one: Term, other: Term) -> bool:
    return one is other or not (one.symbol.kind is other.symbol.kind is Kind.NAME)
