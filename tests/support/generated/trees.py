"""One tree type for the terms, patterns and processes of generated models.

It shares nothing with twintrace's own data, so a generated model reaches the verifier as text only. A `diff` node
holds what the left and the right process have in its place: a pair of processes is one tree, and stays a near-identical
pair when it is changed or shrunk.
"""

import ast
from typing import NamedTuple


class Node(NamedTuple):
    head: str
    parts: tuple = ()


class Place(NamedTuple):
    """A node, the path to it, its sort, and the variables and names that are bound there."""

    path: tuple
    node: Node
    sort: str
    scope: tuple


TUPLE = "()"
NIL = Node("0")
NEXT = Node("next")  # in a step: where the rest of the role goes
HERE = Node("here")  # in a step: the channel of the role
ALWAYS = Node("always")  # the condition of a `get` that has no `suchthat`

SORTS = {
    "new": ("binder", "process"),
    "in": ("channel", "binder", "process"),
    "out": ("channel", "term", "process"),
    "if": ("term", "term", "process", "process"),
    "let": ("pattern", "term", "process", "process"),
    "=": ("term",),
    "unless": ("term", "term", "process", "process"),
    "phase": ("number", "process"),
    "insert": ("row", "process"),
    "get": ("lookup", "condition", "process", "process"),
}
_PARTS = {"row": "term", "lookup": "pattern", "condition": "term"}


def node(head, *parts):
    return Node(head, parts)


def pack(*parts):
    return Node(TUPLE, parts)


def diff(left, right):
    return node("diff", left, right)


def new(name):
    return node("new", name, NEXT)


def receive(variable, channel=HERE):
    return node("in", channel, variable, NEXT)


def send(message, channel=HERE):
    return node("out", channel, message, NEXT)


def check(one, other, then=NEXT, otherwise=NIL):
    return node("if", one, other, then, otherwise)


def let(pattern, value, then=NEXT, otherwise=NIL):
    return node("let", pattern, value, then, otherwise)


def phase(number, then=NEXT):
    return node("phase", Node(str(number)), then)


def insert(row):
    """`row` is a table applied to its columns."""
    return node("insert", row, NEXT)


def get(lookup, then=NEXT, otherwise=NIL, condition=ALWAYS):
    """`lookup` is a table applied to patterns. `condition` is `==` or `<>` applied to two terms."""
    return node("get", lookup, condition, then, otherwise)


def bang(process=NEXT):
    return node("!", process)


def parallel(*branches):
    return branches[0] if len(branches) == 1 else Node("|", branches)


def sequence(*steps, then=NIL):
    """The process that takes the steps in turn."""
    for step in reversed(steps):
        then = substitute(step, {NEXT: then})
    return then


def read(text):
    """The term that `text` spells. Terms happen to be Python expressions."""

    def convert(tree):
        if isinstance(tree, ast.Name):
            return Node(tree.id)
        if isinstance(tree, ast.Tuple):
            return pack(*map(convert, tree.elts))
        return node(tree.func.id, *map(convert, tree.args))

    return convert(ast.parse(text.strip(), mode="eval").body)


def substitute(tree, replacements):
    if tree in replacements:
        return replacements[tree]
    return Node(tree.head, tuple(substitute(part, replacements) for part in tree.parts))


def replace_at(tree, path, replacement):
    if not path:
        return replacement
    parts = list(tree.parts)
    parts[path[0]] = replace_at(parts[path[0]], path[1:], replacement)
    return Node(tree.head, tuple(parts))


def walk(tree):
    yield tree
    for part in tree.parts:
        yield from walk(part)


def places(tree, sort="process", path=(), scope=()):
    """Every node of `tree`, outermost first."""
    yield Place(path, tree, sort, scope)
    for index, part in enumerate(tree.parts):
        inner = SORTS[tree.head][index] if tree.head in SORTS else _PARTS.get(sort, sort)
        yield from places(part, inner, (*path, index), scope + _bound_in(tree, index))


def _bound_in(tree, index):
    match tree.head, index:
        case ("new", 1) | ("in", 2):
            return (tree.parts[index - 1],)
        case "let", 2:
            return tuple(binders(tree.parts[0]))
        case "get", 1 | 2:
            return tuple(binders(pack(*tree.parts[0].parts)))
    return ()


def binders(pattern):
    if not pattern.parts:
        yield pattern
    elif pattern.head == TUPLE:
        for part in pattern.parts:
            yield from binders(part)


def side(tree, index):
    """The left (0) or the right (1) process of a pair."""
    if tree.head == "diff":
        return side(tree.parts[index], index)
    return Node(tree.head, tuple(side(part, index) for part in tree.parts))


def mirror(tree):
    """The same process with its threads, and the branches of its choices, in reverse order."""
    parts = tuple(map(mirror, tree.parts))
    return Node(tree.head, parts[::-1] if tree.head in ("|", "+") else parts)


_TESTS = {
    "if": "if {} = {} then",
    "unless": "if {} <> {} then",
    "let": "let {} = {} in",
    "get": "get {} suchthat {} in",
}


def spell(tree, indent="  "):
    """The text of a term, a pattern or a process, with a line for each thread."""
    if tree.head in ("|", "+"):
        return "(" + f"\n{indent}{tree.head} ".join(f"({spell(part, indent + '  ')})" for part in tree.parts) + ")"
    texts = [spell(part, indent) for part in tree.parts]
    match tree.head:
        case "new":
            return f"new {texts[0]}; {texts[1]}"
        case "in" | "out":
            return f"{tree.head}({texts[0]},{texts[1]})" + ("" if tree.parts[2] == NIL else f"; {texts[2]}")
        case "phase" | "insert":
            return f"{tree.head} {texts[0]}; {texts[1]}"
        case "if" | "let" | "unless" | "get":
            test = _TESTS[tree.head].format(*texts).replace(f" suchthat {ALWAYS.head}", "")
            return f"{test} {texts[2]}" if tree.parts[3] == NIL else f"{test} ({texts[2]}) else ({texts[3]})"
        case "!^2" | "!":
            return f"({tree.head} ({texts[0]}))"
        case "==" | "<>":
            return f"{texts[0]} {tree.head.removeprefix('=')} {texts[1]}"
        case "=":
            return f"={texts[0]}"
    return f"{tree.head.removeprefix(TUPLE)}({','.join(texts)})" if texts else tree.head
