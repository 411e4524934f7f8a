"""Expands macros. Two calls with the same arguments share one process, unless the macro is in a library.

A process is first read into a *template*, a function that builds it from the macro's arguments, and its size is
computed. Templates are only run once the whole file is known to be within the limits. So a file whose macros would
expand exponentially is refused without being expanded.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import dataclass

from twintrace.clock import check_deadline
from twintrace.model.processes import Choice, Equal, Origin, Parallel, Parts, Pattern, Process
from twintrace.model.terms import Term
from twintrace.syntax.libraries import LibraryOrigin

Template = Callable[["Instance"], Process]


@dataclass(frozen=True, slots=True, eq=False)
class Macro:
    """A process definition, or one side of a query, with the size that it has once expanded."""

    parameters: tuple[Term, ...]
    body: Template
    open_terms: Container[Term]  # the terms and subterms of the body that hold a parameter
    nodes: int  # This counts its actions, tests and `0`s.
    depth: int  # This is how deeply its process is nested.
    nesting: tuple[int, ...]  # for each parameter, its greatest depth inside a term
    call_depth: int  # This is the length of the longest chain of macro calls in it.
    work: int  # how many nodes and symbols a call has to build, at most
    first_phase: int | None  # the lowest phase that it waits for, if any
    is_in_library: bool


class Expansion:
    """The processes that have been expanded so far for one model. An equivalence needs them without their events."""

    def __init__(self, keeps_events: bool = False) -> None:
        self.keeps_events = keeps_events
        self._calls: dict[tuple[Macro, tuple[Term, ...], Origin | None], Process] = {}
        self._flat: dict[Process, Process] = {}

    def call(self, macro: Macro, arguments: tuple[Term, ...] = (), caller: Origin | None = None) -> Process:
        """The process of `macro` with these `arguments`.

        For a macro of a library, `caller` is the call in the model that led to this one.
        """
        check_deadline()
        key = (macro, arguments, caller)
        if key not in self._calls:
            self._calls[key] = macro.body(Instance(self, macro, arguments, caller))
        return self._calls[key]

    def flatten(self, process: Process) -> Process:
        """Merge the `|`s, or the `+`s, at the top of `process` into one.

        This is left until a process is put under something else: merging at each macro of a chain would be quadratic.
        """
        if not isinstance(process, Parallel | Choice):
            return process
        if process not in self._flat:
            branches: list[Process] = []
            pending: list[Process] = [process]
            while pending:
                check_deadline()
                top = pending.pop()
                if isinstance(top, Parallel | Choice) and type(top) is type(process):
                    pending += reversed(top.branches)
                else:
                    branches.append(self.flatten(top))
            merged = tuple(branches)
            self._flat[process] = Choice(merged, process.origin) if isinstance(process, Choice) else Parallel(merged)
        return self._flat[process]


class Instance:
    """A macro with its arguments: what a template needs to build its process."""

    def __init__(self, expansion: Expansion, macro: Macro, arguments: tuple[Term, ...], caller: Origin | None) -> None:
        self.expansion = expansion
        self.caller = caller
        self._open_terms = macro.open_terms
        self._values = dict(zip(macro.parameters, arguments, strict=True))

    def origin(self, written: Origin) -> Origin:
        """The origin to report for a step. One that is `written` in a library gets the position of its call."""
        if self.caller is None or not isinstance(written, LibraryOrigin):
            return written
        return LibraryOrigin.of(self.caller, written.role, written.site)

    def term(self, term: Term) -> Term:
        check_deadline()
        if term not in self._open_terms:
            return term
        if term not in self._values:
            self._values[term] = Term(term.symbol, self.terms(term.arguments))
        return self._values[term]

    def terms(self, terms: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple([self.term(term) for term in terms])

    def pattern(self, pattern: Pattern) -> Pattern:
        if isinstance(pattern, Equal):
            return Equal(self.term(pattern.term))
        if isinstance(pattern, Parts):
            return Parts(tuple([self.pattern(part) for part in pattern.parts]))
        return pattern

    def process(self, template: Template) -> Process:
        """Build the continuation of an action or a test."""
        check_deadline()
        return self.expansion.flatten(template(self))
