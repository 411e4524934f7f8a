"""The constructs that are refused, the settings that are accepted, and hints for syntax errors."""

import re
from collections.abc import Collection

from twintrace.model.errors import InputError
from twintrace.syntax.hints import nearest
from twintrace.syntax.parser import Dialect
from twintrace.syntax.source import Site, quote

_PREDICATES = "write the test as a destructor, or keep the facts in a table"
_INSTEAD = {
    "natural numbers": "use constants, or `const zero: t.` with `fun succ(t): t [data].`",
    "`restriction`": "it removes traces, so the verdict would be for another model: enforce it in the process",
    "`sync`": "write `phase n; P`, or wait for a message on a private channel",
    "`pred`": _PREDICATES,
    "`clauses`": _PREDICATES,
    "`elimtrue`": _PREDICATES,
    "`let ... suchthat`": _PREDICATES,
    "`choice` in a pattern": "bind one variable, and put the `choice` in a term",
    "`insert` inside a term": "move it into the process",
}

# The values under which a setting has the meaning that twintrace gives to every model.
SEMANTIC_SETTINGS = {
    "attacker": ("active",),
    "ignoreTypes": ("true", "all"),
    "keyCompromise": ("none",),
    "privateCommOnPublicTerms": (),
}
# The settings that only affect ProVerif's search or its output, and so are ignored.
STEERING_SETTINGS = re.compile(
    r"verbose\w*|abbreviate\w+|(trace|display|explain|reconstruct|simplify|unify|redundan|induction|lemma|nounif)\w+"
    r"|(reject|precise|remove|move|expand|max|eq|select|interactive)[A-Z]\w*|movenew|movelet|selFun|stopTerm|color"
    r"|swapping|predicatesImplementable|saturationApplication|verificationApplication|symbOrder|allowDiffPatterns"
    r"|feature[A-Z]\w*"
)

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
    (";", r"[.)|]|else\b", "a process must follow `;`: remove the `;`, or write `; 0`"),
)
_DECLARATIONS = "type free const fun reduc equation table letfun let set query process equivalence noninterf weaksecret"


def unsupported(site: Site, construct: str, hint: str = "") -> InputError:
    verb = "are" if construct == "natural numbers" else "is"
    return site.error(f"{construct} {verb} not supported", hint or _INSTEAD[construct])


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


_SOFT_KEYWORDS = ("channel", "not", "select", "noselect", "param", "proba", "proof", "pred", "do", "among", "def")
PROVERIF = Dialect("proverif", _SOFT_KEYWORDS, _syntax_hint)
