"""Hints for syntax errors in `.dps` models. Most of the mistakes are habits from ProVerif."""

import re
from collections.abc import Collection

from twintrace.syntax.dps.hints import NO_TERM_MACROS
from twintrace.syntax.hints import nearest
from twintrace.syntax.parser import Dialect
from twintrace.syntax.source import quote

_DECLARATIONS = ("free", "const", "fun", "reduc", "equation", "table", "event", "let", "set", "query", "builtins")
_CONTEXT = 200  # The patterns below see this many characters before a syntax error.

_OR_PROVERIF = "; or read a ProVerif model with --language proverif"
_UNTYPED = "the language has no types: declare `free c.` and `fun f/2.`, and bind `new n;` and `in(c,x)`" + _OR_PROVERIF
_OPERATOR = (
    "terms have no operators: for Diffie-Hellman, declare `const g. fun exp/2.` and "
    "`equation exp(exp(g,x),y) = exp(exp(g,y),x).` For XOR, declare `builtins xor.` and write `xor(x,y)`"
)
_SEQUENCE = (
    "processes cannot be put in sequence: only `new`, `in` and `out` are followed by `; P`. "
    "Move what follows to the end of the first process, or run both with `P | Q`"
)
_CLAIMS = (
    "a query names its process: write `query secrecy(P, s).` or "
    "`query correspondence(P, forall x; event(e(x)) ==> event(f(x))).`"
)
_SECRECY = (
    "for the strong secrecy of a value, make it a parameter of the process, "
    "and ask `query trace_equiv(P(a), P(b)).` for two public names"
)
_TWO_SIDES = "name the processes with `let P = ... .`, and compare them with `query trace_equiv(P, Q).`"

# These hints are keyed by the word that starts a declaration of another language.
_FOREIGN = {
    "type": "the language has no types: remove this declaration" + _OR_PROVERIF,
    "channel": "a channel is a name: write `free c.`",
    "private": "write `[private]` before the dot, as in `free k [private].`",
    "letfun": NO_TERM_MACROS,
    "process": f"there is no main process: {_TWO_SIDES}",
    "equivalence": _TWO_SIDES,
    "noninterf": _SECRECY,
    "weaksecret": "compare a process that sends the secret at its end with one that sends a new name, by `trace_equiv`",
    "theory": "this looks like the input of another verifier: twintrace reads DeepSec's language",
} | dict.fromkeys(("lemma", "axiom", "not", "nounif", "select", "param"), "this only steers ProVerif: remove it")

# The first row that matches gives the hint. Its patterns are for the end of the declaration so far, and for the text
# from the fault on.
_MISTAKES = (
    ("", r"\*\)", "comments do not nest: the first `*)` ends one"),
    ("", r"\*/", "comments do not nest: the first `*/` ends one"),
    (r"^query (attacker|secret|event|inj)\b.*", "", _CLAIMS),
    (r"^query [\w']+", "[:,]", _CLAIMS),
    (
        r"^(reduc|equation) forall|(;|\botherwise) ?forall",
        "",
        "drop `forall ...;`: an undeclared identifier in a rule is a variable",
    ),
    ("^builtins", ":", "write `builtins xor.`, with no colon"),
    (r"^fun [\w']+", r"\(", "give the number of arguments, and no types: write `fun f/2.`"),
    (r"^equation .*", r"otherwise\b", "only the rules of a `reduc` have an order: part equations with `;`"),
    (r"; ?otherwise", r"\w", "`otherwise` stands in place of the `;`: remove the `;`"),
    (r"\b(choice|diff)", r"\[", "give the process a parameter there, and write `query trace_equiv(P(a), P(b)).`"),
    (r"^event [\w']+", r"[(.]", "give the number of arguments, and no types: write `event e/2.`"),
    (r"^query reachability\b.*", "==>", "a query with `==>` is a `correspondence`"),
    (r"^table [\w']+", r"\(", "give the number of columns, and no types: write `table t/2.`"),
    (r"\bsync", r"\d", "there are no barriers: write `phase n; P`, or wait for a message on a private channel"),
    (r"\bnew [\w']+", ",", "write one `new` for each name: `new a; new b; P`"),
    (r"\bnew [\w']+", r"\[", "drop the brackets: write `new n; P`"),
    ("", "<-", "write `new n; P` for a new name, and `let x = t in P` for an assignment"),
    ("", "!=|\u2260", "write `if u <> v then P`"),
    ("=", "=", "write `if u = v then P`, with one `=`"),
    ("", "::", _SEQUENCE),
    ("", ":", _UNTYPED),
    ("", "&&", "nest the tests: `if u = v then if s = t then P`"),
    (r"\|", r"\|", "write `P | Q`, with one bar"),
    (r"\bif (?:(?!\bthen\b).)*", r"\|\|", "chain the tests: `if u = v then P else if s = t then P`"),
    ("", r"\|\|", "write `P | Q`, with one bar"),
    (r"\bif not ?\(.*", "=|<>", "write `if u <> v then P` for `not(u = v)`"),
    (r"\bif \(.*", "=|<>", "write the test without parentheses around it: `if u = v then P`"),
    ("", "[*^\u2295]", _OPERATOR),
    ("", r"~w|proj_\{", "`~w1`, `#1` and `proj_{i,n}` belong in the recipes of a trace, not in a model"),
    ("", "#", "a comment starts with `//`; `#1` belongs in the recipes of a trace"),
    ("", r"_(?!\w)", "there is no wildcard: bind a variable, such as `unused`"),
    ("", "_", "an identifier starts with a letter"),
    (";", r"[.)|+,]|else\b", "a process must follow `;`: remove the `;`, or write `; 0`"),
)


def syntax_hint(word: str, before: str, ahead: str, expected: Collection[str]) -> str:
    """The hint for an unexpected `word`, or an empty string.

    `before` is the declaration up to it, `ahead` is the text from it on, and `expected` has the terminals that would
    fit.
    """
    if "query" in expected and word in _FOREIGN:
        return _FOREIGN[word]
    if "." in expected and (word in _DECLARATIONS or word in _FOREIGN):
        return "end the declaration before it with a dot"
    before = " ".join(before.rstrip()[-_CONTEXT:].split())
    for ending, start, hint in _MISTAKES:
        if re.match(start, ahead) and re.search(f"(?:{ending})$", before):
            return hint
    if not word.isascii():
        return (
            f"U+{ord(word[0]):04X} may only stand in a comment: identifiers are made of ASCII letters, digits, _ and '"
        )
    return _by_expected(word, before, expected) or nearest(word, filter(str.islower, expected))


def _by_expected(word: str, before: str, expected: Collection[str]) -> str:
    if word == "+" and "NUMBER" not in expected:
        return _OPERATOR
    if word == "else":
        return "`else` must follow the `then` branch at once: put a branch that holds `|` or `+` in parentheses"
    if word == "then" and "<>" in expected:
        return "a test compares two terms: write `if t = true then P`, or `let x = t in P` to see if `t` fails"
    if word == ";" and "|" in expected:
        return _SEQUENCE
    if word == "(" and re.search(r"[\w']$", before) and "(" not in expected and not {"=", ")"}.isdisjoint(expected):
        return "a pattern takes only tuples apart: for a function, use a destructor, as in `let x = first(z) in P`"
    if word == "," and set(expected) - {"("} == {")"} and re.search(r"\b(in|out) ?\([^;]*$", before):
        return "several messages go in one tuple: write `out(c, (a, b))` and `in(c, (x, y))`"
    if word in ("if", "let", "new") and {"NAME", "("} == set(expected):
        return f"{quote(word)} starts a process, and cannot stand in a term: move it before the action"
    if word[:1].isalpha() and "NAME" in expected:
        return f"{quote(word)} is a keyword, and cannot be used as an identifier"
    return ""


_SOFT_KEYWORDS = (
    *("equation", "otherwise", "table", "phase", "insert", "get", "suchthat", "event"),
    *("secrecy", "reachability", "correspondence", "forall", "exists", "attacker", "false", "builtins"),
)
DPS = Dialect("dps", _SOFT_KEYWORDS, syntax_hint)
