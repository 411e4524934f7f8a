"""What writing the two languages has in common: identifiers, macros, and the layout of a process.

The languages disagree on how far a prefix reaches over `|`, so every thread and every composition is parenthesised. So
is each branch of a test that has an `else`, which can then join no other test.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, assert_never

from twintrace.model.limits import MAX_PATTERN_SYMBOLS
from twintrace.model.processes import MISS, NIL, Bind, Equal, Parts, Pattern, Process
from twintrace.model.terms import Kind, Symbol, Term, size
from twintrace.model.theory import Theory
from twintrace.writers.macros import Macro, Macros
from twintrace.writers.names import Names
from twintrace.writers.refusals import UnwritableError

_WIDTH = 100
_DEEPEST_INDENT = 60


class Prefix(NamedTuple):
    """A step such as `new n`, which a `;` joins to what follows."""

    text: str
    then: Process


class Test(NamedTuple):
    """A step whose `text` ends in `then` or `in`."""

    text: str
    then: Process
    otherwise: Process


class Threads(NamedTuple):
    """Processes joined by `sign`. Each comes with what stands before it, such as `!`."""

    sign: str
    threads: Sequence[tuple[str, Process]]


Layout = Prefix | Test | Threads | None
"""How the top of a process is written. None is `0`."""


class Written(NamedTuple):
    """A whole file. `spellings` maps the identifier of each symbol in it to the model's own."""

    text: str
    spellings: Mapping[str, str]


class Writer(ABC):
    """Writes one file. The theory's symbols keep their names where they can, then come macros, and then variables."""

    def __init__(self, theory: Theory, roots: Sequence[Process], reserved: Iterable[str]) -> None:
        keywords = frozenset(reserved)
        self._globals = Names(keywords)
        in_order = sorted(theory.symbols, key=lambda symbol: symbol.name in keywords or not symbol.name.isascii())
        self._symbols = {symbol: self._globals.fresh(symbol.name) for symbol in in_order}
        self._macros = Macros(roots, self._globals)
        self._start_declaration()

    @abstractmethod
    def _layout(self, process: Process) -> Layout: ...

    @abstractmethod
    def _parameter(self, variable: Term) -> str: ...

    @abstractmethod
    def _argument(self, variable: Term, parameter: Term) -> str: ...

    @abstractmethod
    def _term(self, term: Term) -> str: ...

    def file(self, *paragraphs: str) -> Written:
        text = "\n\n".join([paragraph for paragraph in paragraphs if paragraph]) + "\n"
        return Written(text, {name: symbol.name for symbol, name in self._symbols.items()})

    def _start_declaration(self) -> None:
        """Each declaration has its own variables. None is spelt like another, or like anything declared."""
        self._locals = Names(self._globals)
        self._variables: dict[Symbol, str] = {}

    def _name(self, symbol: Symbol) -> str:
        if symbol.kind is Kind.TUPLE:
            return ""
        if symbol.kind is not Kind.VARIABLE:
            return self._symbols[symbol]
        if symbol not in self._variables:
            self._variables[symbol] = self._locals.fresh(symbol.name)
        return self._variables[symbol]

    def _pattern(self, pattern: Pattern) -> str:
        match pattern:
            case Bind():
                return self._parameter(pattern.variable)
            case Equal():
                return "=" + self._term(pattern.term)
            case Parts():
                return applied("", [self._pattern(part) for part in pattern.parts])
            case _:
                assert_never(pattern)

    def _macro_definitions(self) -> list[str]:
        return [self._definition(macro) for macro in self._macros.defined]

    def _definition(self, macro: Macro) -> str:
        self._start_declaration()
        head = applied(macro.name, [self._parameter(variable) for variable in macro.parameters])
        return "\n".join([f"let {head} =", *_indented(self._steps(macro.body))]) + "."

    def _main(self, process: Process) -> list[str]:
        """The indented lines of a process that has no free variable."""
        self._start_declaration()
        return _indented(self._lines(process))

    def _call(self, process: Process) -> str | None:
        """The text of `process` if that needs no parentheses: a call of a macro, or `0`."""
        if process in (NIL, MISS):
            return "0"
        if not (call := self._macros.call(process)):
            return None
        macro, arguments = call
        return applied(macro.name, [self._argument(*pair) for pair in zip(arguments, macro.parameters, strict=True)])

    def _lines(self, process: Process) -> list[str]:
        call = self._call(process)
        return [call] if call else self._steps(process)

    def _steps(self, process: Process) -> list[str]:
        """The lines of `process` itself, even if a macro stands for it. Steps in sequence are not indented."""
        lines: list[str] = []
        while True:
            layout = self._layout(process)
            if layout is None:
                return [*lines, "0"]
            if isinstance(layout, Threads):
                threads = self._threads(layout)
                return [*lines, *(_enclosed(threads) if lines and layout.threads[1:] else threads)]
            if isinstance(layout, Test) and layout.otherwise not in (NIL, MISS):
                return [*lines, *self._branches(layout)]
            if isinstance(layout, Prefix) and layout.then in (NIL, MISS) and not layout.text.startswith("new "):
                return [*lines, layout.text]
            lines.append(layout.text + ";" * isinstance(layout, Prefix))
            process = layout.then
            if call := self._call(process):
                return [*lines, call]

    def _branches(self, test: Test) -> list[str]:
        then, otherwise = self._lines(test.then), self._lines(test.otherwise)
        if len(then) == len(otherwise) == 1:
            yes = self._call(test.then) or f"({then[0]})"
            no = self._call(test.otherwise) or f"({otherwise[0]})"
            if len(line := f"{test.text} {yes} else {no}") <= _WIDTH:
                return [line]
        return [f"{test.text} (", *_indented(then), ") else (", *_indented(otherwise), ")"]

    def _threads(self, layout: Threads) -> list[str]:
        threads = []
        for before, thread in layout.threads:
            lines = self._closed(thread)
            if before:
                lines = [f"({before}{lines[0]}", *lines[1:]]
                lines[-1] += ")"
            threads.append(lines)
        one_line = f" {layout.sign} ".join([lines[0] for lines in threads])
        if len(one_line) <= _WIDTH and not any(lines[1:] for lines in threads):
            return [one_line]
        return threads[0] + [line for lines in threads[1:] for line in _joined([layout.sign], lines)]

    def _closed(self, process: Process) -> list[str]:
        """`process` as a call or in parentheses, on one line if it is short."""
        if call := self._call(process):
            return [call]
        lines = self._steps(process)
        if sum(map(len, lines)) <= _WIDTH:
            return ["(" + " ".join([line.strip() for line in lines]) + ")"]
        return _enclosed(lines)


def applied(name: str, arguments: Sequence[str]) -> str:
    return f"{name}({', '.join(arguments)})" if arguments else name


def checked_size(term: Term) -> Term:
    """Refuse a term that is exponentially long, where no `let` can name its parts."""
    if size(term) > MAX_PATTERN_SYMBOLS:
        raise UnwritableError(f"a rule or a `get` with a term of more than {MAX_PATTERN_SYMBOLS:,} symbols")
    return term


def _indented(lines: list[str]) -> list[str]:
    return [line if line.startswith(" " * _DEEPEST_INDENT) else "  " + line for line in lines]


def _enclosed(lines: list[str]) -> list[str]:
    return [f"({lines[0]})"] if len(lines) == 1 else ["(", *_indented(lines), ")"]


def _joined(first: list[str], second: list[str]) -> list[str]:
    return [*first[:-1], f"{first[-1]} {second[0]}", *second[1:]]
