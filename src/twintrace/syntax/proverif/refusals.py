"""The constructs that are refused, and hints for syntax errors."""

import re
from collections.abc import Collection

from twintrace.model.errors import InputError
from twintrace.syntax.hints import nearest
from twintrace.syntax.parser import Dialect
from twintrace.syntax.source import Site, quote

PREDICATES = "write the test as a destructor, or keep the facts in a table"
_INSTEAD = {
    "a `restriction` on an equivalence": "it removes traces, so it cannot be ignored: enforce it in the process",
    "`let ... suchthat`": PREDICATES,
    "`choice` in a pattern": "bind one variable, and put the `choice` in a term",
}

_UNTYPED = "every declaration and binder has a type, as in `free c: channel.` and `new n: bitstring`"
# Each row has a pattern for the text before a syntax error, one for the text from the error on, and the hint.
_MISTAKES = (
    ("", r"//|/\*", "a comment is written `(* ... *)`"),
    ("", r"\*\)", "no comment is open here"),
    (r"^fun [\w']+|\. ?fun [\w']+", "/", _UNTYPED + "; ProVerif's untyped language is not read"),
    (r"\b(free|const|new) [\w', ]+", r"[.;\[]", _UNTYPED),
    ("!", r"\^", "write `!P`, and bound it with --copies"),
    ("", "!=|\u2260", "write `M <> N`"),
    ("=", "=", "write `M = N`, with one `=`"),
    ("=", "[<>]", "write `M <= N` or `M >= N`"),
    ("", "[\u2264\u2265]", "write `M <= N` or `M >= N`"),
    ("[<>=(,]", r"-\d", "there are no negative numbers"),
    (r"\b(private|data|typeConverter)", "=", "this option takes no value: write it alone, or leave it out"),
    (";", r"[.)|]|else\b", "a process must follow `;`: remove the `;`, or write `; 0`"),
)
_DECLARATIONS = "type free const fun reduc equation table letfun let set query process equivalence noninterf weaksecret"


def unsupported(site: Site, construct: str, hint: str = "") -> InputError:
    return site.error(f"{construct} is not supported", hint or _INSTEAD[construct])


def _syntax_hint(word: str, before: str, ahead: str, expected: Collection[str]) -> str:
    before = " ".join(before.rstrip()[-200:].split())
    for ending, start, hint in _MISTAKES:
        if re.match(start, ahead) and re.search(f"(?:{ending})$", before):
            return hint
    if "." in expected and word in _DECLARATIONS.split():
        return "end the declaration before it with a dot"
    if not word[:1].isascii():
        return f"U+{ord(word[0]):04X} cannot start an identifier or a sign"
    if word[:1].isalpha() and "NAME" in expected:
        return f"{quote(word)} is a keyword, and cannot be used as an identifier"
    return nearest(word, filter(str.islower, expected))


_SOFT_KEYWORDS = (
    *("channel", "not", "select", "noselect", "param", "proba", "proof"),
    *("pred", "do", "among", "def", "implementation"),
    *("secret", "public_vars", "putbegin"),
)
PROVERIF = Dialect("proverif", _SOFT_KEYWORDS, _syntax_hint)
