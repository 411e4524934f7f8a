"""What to tell someone whose model is refused."""

from collections.abc import Collection, Iterable
from itertools import islice

from twintrace.syntax.source import quote

NOT_SUBTERM = (
    "a right side must be a subterm of the left side, or have no variable: "
    "XOR, Diffie-Hellman and other non-subterm theories are not supported"
)
SCOPE_ENDED = "its scope ended before this point: `new n; P | Q` means `(new n; P) | Q`, and `else` sees no pattern"
NOT_BOUND_YET = "a pattern binds its variables only after `in`: to compare two parts, bind both and use `if`"
_DECLARATIONS = ("free", "const", "fun", "reduc", "equation", "let", "set", "query")

_UNEQUAL = "there is no test for inequality: write `if u = v then 0 else P`"
_UNTYPED = "the language has no types: declare `free c.` and `fun f/2.`, and bind `new n;` and `in(c,x)`"
_OPERATOR = "terms have no operators: XOR, Diffie-Hellman and other non-subterm theories are not supported"
_IN_RECIPES = "`~w1`, `#1` and `proj_{i,n}` belong in the recipes of a trace, not in a model"
_BY_PREFIX = {
    "!=": _UNEQUAL,
    "<>": _UNEQUAL,
    "!": "sessions must be bounded: write `!^n P` for n copies of P, such as `!^2 P`",
    "::": "processes cannot be put in sequence: only `new`, `in` and `out` are followed by `; P`",
    ":": _UNTYPED,
    "&&": "nest the tests: `if u = v then if s = t then P`",
    "^": _OPERATOR,
    "\u2295": _OPERATOR,
    "*)": "comments do not nest: the first `*)` ends one",
    "*/": "comments do not nest: the first `*/` ends one",
    "*": _OPERATOR,
    "~w": _IN_RECIPES,
    "proj_{": _IN_RECIPES,
    "#": "a comment starts with `//`; `#1` belongs in the recipes of a trace",
    "_": "an identifier starts with a letter",
    "\x1b": "the file holds a terminal's colour codes: save it as plain text",
    "\0": "this is not a text file, or it is UTF-32 without a byte-order mark",
}
_MOST_CANDIDATES = 2_000


def nearest(word: str, candidates: Iterable[str], otherwise: str = "") -> str:
    """Suggest the candidate that is spelled most like `word`. The effort is bounded whatever the model's size."""
    from difflib import get_close_matches

    spellings = {candidate[:40].lower(): candidate for candidate in islice(candidates, _MOST_CANDIDATES)}
    found = get_close_matches(word[:40].lower(), spellings, n=1)
    return f"did you mean {quote(spellings[found[0]])}?" if found else otherwise


def syntax_hint(word: str, ahead: str, expected: Collection[str]) -> str:
    """Why `word`, with which the text `ahead` starts, may stand where one of the terminals `expected` should."""
    for prefix, hint in _BY_PREFIX.items():
        if ahead.startswith(prefix):
            return hint
    if not word.isascii():
        return (
            f"U+{ord(word[0]):04X} may only stand in a comment: identifiers are made of ASCII letters, digits, _ and '"
        )
    if word == "+" and "NUMBER" not in expected:
        return _OPERATOR
    if word == "else":
        return "`else` must follow the `then` branch at once: put a branch that holds `|` or `+` in parentheses"
    if word in _DECLARATIONS and "." in expected:
        return "end the declaration before it with a dot"
    if word[:1].isalpha() and "NAME" in expected:
        return f"{quote(word)} is a keyword, and cannot be used as an identifier"
    if "query" in expected and word in ("type", "process", "event", "table", "letfun", "theory"):
        return "this looks like the input of another verifier: twintrace reads DeepSec's language"
    return nearest(word, (terminal for terminal in expected if terminal.islower()))
