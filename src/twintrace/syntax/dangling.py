"""Warnings, in either language, about an `else` that has joined another test than its author meant."""

from twintrace.syntax.parser import Parser

_MOST_WARNINGS = 5
_WIDEST_INDENT = 200  # The start of a line is looked for at most this many characters back.
_ADVICE = "An `else` joins the nearest `let` or `if`: put the branch before it in parentheses."


class DanglingElses:
    """A reader calls `enter` before the first branch of each `if`, `let` and `get`, and `leave` after that branch."""

    def __init__(self, parser: Parser) -> None:
        self._source = parser.source
        self._code = parser.code
        self._indents: list[int | None] = []  # This has the indentation of each enclosing test, outermost first.
        self._tests: list[int] = []  # This has the offsets of the same tests.
        self._dead: set[int] = set()  # the offsets of the `let`s that never take their `else`
        # This maps a test to its `else`, and to the outer test with which that `else` is aligned. All are offsets.
        self._misaligned: dict[int, tuple[int, int]] = {}

    def enter(self, test: int, otherwise: int | None, can_fail: bool = True) -> None:
        """Enter the test at the offset `test`.

        `otherwise` is the offset of its else branch, or None if that is missing or is `0`.
        """
        indent = self._indent(test)
        if otherwise is not None and not can_fail:
            self._dead.add(test)
        elif otherwise is not None and indent is not None:
            self._check_alignment(test, indent, self._code.rfind("else", test, otherwise))
        self._indents.append(indent)
        self._tests.append(test)

    def leave(self) -> None:
        self._indents.pop()
        self._tests.pop()

    def warnings(self) -> tuple[str, ...]:
        return tuple(map(self._warning, sorted({*self._dead, *self._misaligned})[:_MOST_WARNINGS]))

    def _check_alignment(self, test: int, indent: int, word: int) -> None:
        """Record an `else` that starts its line to the left of its own test, at the indentation of an outer test."""
        before = self._line_before(word)
        if before is not None and not before.strip() and len(before) < indent and len(before) in self._indents:
            outer = self._tests[-1 - self._indents[::-1].index(len(before))]
            self._misaligned[test] = word, outer

    def _indent(self, offset: int) -> int | None:
        before = self._line_before(offset)
        return None if before is None else len(before) - len(before.lstrip())

    def _line_before(self, offset: int) -> str | None:
        """The text from the start of the line to `offset`, with tabs as spaces. None if it is very long."""
        start = self._source.text.rfind("\n", max(0, offset - _WIDEST_INDENT), offset) + 1
        return self._source.text[start:offset].expandtabs() if offset - start <= _WIDEST_INDENT else None

    def _warning(self, test: int) -> str:
        line = self._source.cite(test)
        if test in self._dead:
            return f"the `let` at {line} has no destructor and no pattern, so it never takes its `else`. {_ADVICE}"
        word, outer = (self._source.cite(offset) for offset in self._misaligned[test])
        return (
            f"the `else` at {word} is indented under the test at {outer}, but belongs to the one at {line}. {_ADVICE}"
        )
