"""The exceptions for input that twintrace refuses, and for questions that it cannot settle."""


class InputError(Exception):
    """A fault in a model, a trace, a rule file or an option. Lines and columns count from 1.

    `message` names the offending word, `hint` says what to do, and `excerpt` is the text of line `line`.
    """

    def __init__(
        self,
        message: str,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
        hint: str = "",
        excerpt: str = "",
    ) -> None:
        super().__init__(message, file, line, column, hint, excerpt)
        self.message = message
        self.file = file
        self.line = line
        self.column = column
        self.hint = hint
        self.excerpt = excerpt

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)
        text = f"{place}: {self.message}" if place else self.message
        return f"{text}\n  hint: {self.hint}" if self.hint else text


class IncompleteError(Exception):
    """No attack or test was found, but one may have been missed under the rewrite rule that the message names."""
